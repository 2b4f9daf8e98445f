//! A progress bar on standard error, if that is a terminal.

use std::ops::ControlFlow;
use std::time::Duration;

use graphquant::plan::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const WIDTH: usize = 24;
const MARK: &str = "<===>";

/// It disappears when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    /// For a task whose stages can be counted beforehand.
    pub fn new(task: &'static str) -> Self {
        Self::styled(task, style(&format!("{{bar:{WIDTH}}}")).progress_chars("=> "))
    }

    /// For a search, which repeats its stages until it is content. A mark goes to and fro.
    pub fn open_ended(task: &'static str) -> Self {
        let last = WIDTH - MARK.len();
        let places = (0..last).chain((0..=last).rev());
        let frames: Vec<String> =
            places.map(|place| format!("{:WIDTH$}", " ".repeat(place) + MARK)).collect();
        let frames: Vec<&str> = frames.iter().map(String::as_str).collect();
        Self::styled(task, style("{spinner}").tick_strings(&frames))
    }

    fn styled(task: &'static str, style: ProgressStyle) -> Self {
        let bar = ProgressBar::new(1).with_style(style).with_prefix(task);
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    pub fn show(&self, stage: &'static str, done: usize, total: usize) {
        self.0.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        });
        self.0.set_message(stage);
    }

    pub fn callback(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync {
        |Progress { stage, done, total, .. }| {
            match total {
                0 | 1 => self.0.set_message(stage),
                _ => self.0.set_message(format!("{stage}, {done} of at most {total}")),
            }
            ControlFlow::Continue(())
        }
    }
}

fn style(gauge: &str) -> ProgressStyle {
    let template = format!("{{prefix}} [{gauge}] {{elapsed}} {{wide_msg}}");
    ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar())
}
