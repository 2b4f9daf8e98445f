//! The readers' settings, chosen by bytes.

use std::time::Duration;

use graphquant::Bounds;
use graphquant::graph::Points;
use graphquant::io::{Layout, OutOfBounds, TextFile};

/// Each byte chooses one setting, or more often none.
#[derive(Clone, Copy)]
pub struct Settings([u8; 3]);

impl Settings {
    /// The settings, and the rest of the bytes.
    pub fn split_off(bytes: &[u8]) -> Option<(Self, &[u8])> {
        bytes.split_first_chunk().map(|(choices, rest)| (Self(*choices), rest))
    }

    pub fn apply(self, file: TextFile) -> TextFile {
        let positions = Points::planar([[0.0, 1.0], [1.0, 2.0], [2.0, 2.0]]).unwrap();
        self.0.into_iter().fold(file, |file, choice| match choice % 64 {
            0 => file.with_layout(Layout::EdgeList),
            1 => file.with_layout(Layout::Matrix),
            2 => file.with_layout(Layout::NodeRows),
            3 => file.with_layout(Layout::NodeColumns),
            4 => file.with_edge_columns(["0", "1"]),
            5 => file.with_edge_columns(["u", "v", "cost"]),
            6 => file.with_nodes(["2", "a", "1"]),
            7 => file.with_height_column("z"),
            8 => file.with_height_column("4"),
            9 => file.with_id_column("id"),
            10 => file.with_id_column("2"),
            11 => file.with_time_columns(["1"]),
            12 => file.with_time_columns(["epoch", "t"]),
            13 => file.with_columns(["3"]),
            14 => file.with_columns(["temp", "1", "2"]),
            15 => file.with_gap_spellings(["-9999", "1", "b"]),
            16 => file.by_position(),
            17 => file.with_positions(&positions),
            18 => file.with_resampling(Duration::from_secs(300)),
            19 => file.with_resampling(Duration::from_secs(86_400)),
            20 => file.with_resampling(Duration::from_millis(700)),
            21 => file.with_rows_where("3", "temp"),
            22 => file.with_rows_where("t", "1"),
            23 => file.with_bounds(Bounds::interval(0.0, 4.0), OutOfBounds::Gap),
            24 => file.with_bounds(Bounds::interval(0.0, 4.0), OutOfBounds::Clamp),
            _ => file,
        })
    }
}
