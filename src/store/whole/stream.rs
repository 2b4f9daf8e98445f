//! A stream's file: its weights and figures, and then the plan file of its messages.

use std::io::{Read, Seek, Write};

use super::file::{self, PREAMBLE_BYTES, PREFIX_BYTES, failed, read_at};
use super::header::is_magnitude;
use crate::node::stream::window::Window;
use crate::plan::Prediction;
use crate::store::container::{Kind, Prefix, STREAM_VERSION, encode, section};
use crate::store::error::{StoreError, ensure};
use crate::store::exact::{Exact, unwrap, wrap};
use crate::store::stream_slice::Header;
use crate::store::{Loader, v1, v3};
use crate::stream::weights::Weights;
use crate::{Plan, Real, Result, Stream};

const KIND: Kind = Kind { name: "a stream's file", ..file::KIND };
const WRONG_LENGTH: &str = "a list has the wrong length";

impl<T: Real> Stream<T> {
    /// Writes a stream's file, which every later release opens.
    ///
    /// # Errors
    /// As [`Plan::save`].
    pub fn save(&self, mut writer: impl Write) -> Result<()> {
        self.write_weights(&mut writer)?;
        self.messages.save(writer)
    }

    /// As [`save`](Self::save), with a name for each node. [`Loader::stream`] gives them back.
    ///
    /// # Errors
    /// As [`Plan::save_with_ids`].
    pub fn save_with_ids(&self, ids: &[impl AsRef<str>], mut writer: impl Write) -> Result<()> {
        self.write_weights(&mut writer)?;
        self.messages.save_with_ids(ids, writer)
    }

    /// Reads a stream's file whose quantizer is built in.
    ///
    /// # Errors
    /// As [`Loader::stream`].
    pub fn load(reader: impl Read + Seek) -> Result<Self> {
        Ok(Loader::new().stream(reader)?.0)
    }

    fn write_weights(&self, writer: &mut impl Write) -> Result<(), StoreError> {
        let Self { weights, prediction, .. } = self;
        let ids = [self.id(), self.messages.id()];
        let lists = [&weights.values[..], &weights.offsets];
        let stored = v3::Weights::new(ids, weights.window, weights.outputs, lists);
        let figures = v3::Figures {
            loss: Exact(self.loss),
            budget: self.budget,
            quantization_mse: Exact(prediction.quantization),
            round_off_mse: Exact(prediction.round_off),
            approximation_mse: (!self.is_learned()).then_some(Exact(prediction.approximation)),
            typical_approximation_mse: Exact(prediction.typical_approximation.unwrap_or_default()),
            caveats: prediction.caveats.iter().map(v1::Caveat::new).collect(),
            gains: wrap(&self.gains),
            error_bounds: wrap(&self.error_bounds),
        };
        writer.write_all(&KIND.preamble::<T>(STREAM_VERSION)).map_err(failed)?;
        writer.write_all(&section(0, &encode(&(stored, figures))?)).map_err(failed)
    }
}

impl<T: Real> Loader<T> {
    /// Reads a stream's file, and its nodes' names if it has them.
    ///
    /// # Errors
    /// A [`StoreError`] if reading fails, or the file is damaged, newer, a plan's, or for another
    /// float or quantizer.
    pub fn stream(&self, mut reader: impl Read + Seek) -> Result<(Stream<T>, Option<Vec<String>>)> {
        let start = reader.stream_position().map_err(failed)?;
        let head = read_at(&mut reader, start, PREAMBLE_BYTES + PREFIX_BYTES)?;
        let (prefix, _) = Prefix::read(KIND.check_stream_preamble::<T>(&head)?)?;
        let body = read_at(&mut reader, start + PREAMBLE_BYTES + PREFIX_BYTES, prefix.length)?;
        let (weights, figures) = prefix.open(0, &body)?;
        drop(body);
        let mut file = self.open(reader)?;
        Ok((assemble(file.plan()?, &weights, &figures)?, file.ids()?))
    }
}

fn assemble<T: Real>(
    messages: Plan<T>,
    stored: &v3::Weights<T>,
    figures: &v3::Figures,
) -> Result<Stream<T>, StoreError> {
    let program = &messages.program;
    let v3::Weights { stream_id, plan_id, delay, newest, oldest, outputs, .. } = *stored;
    let [delay, newest, oldest] = [delay, newest, oldest].map(usize::from);
    let (window, outputs) = (Window { rounds: 0, delay, newest, oldest }, outputs as usize);
    let header = Header { stream_id, plan_id, window, outputs };
    let window = header.window_for(messages.id(), &program.tables, &program.codec)?;
    let [values, offsets] = [&stored.weights, &stored.offsets].map(|list| unwrap(list));
    ensure(values.iter().chain(&offsets).all(|value| value.is_finite()), "a weight is not finite")?;
    let weights = Weights::new(&program.shift, window, outputs, values, offsets);
    let weights = weights.ok_or(StoreError::Damaged { reason: WRONG_LENGTH })?;
    let [gains, error_bounds] = [&figures.gains, &figures.error_bounds].map(|list| unwrap(list));
    let approximation = figures.approximation_mse.map(|mse| mse.0);
    let fits = gains.len() == program.bits.len()
        && error_bounds.len() == weights.offsets.len()
        && (approximation.is_none() || outputs == program.tables.output_count());
    ensure(fits, WRONG_LENGTH)?;

    let parts =
        [figures.quantization_mse, figures.round_off_mse, figures.typical_approximation_mse];
    let parts = parts.map(|mse| mse.0);
    let mut all = parts.iter().chain(&approximation).chain(&gains).chain(&error_bounds);
    let is_valid = all.all(|&value| is_magnitude(value)) && (0.0..1.0).contains(&figures.loss.0);
    ensure(is_valid, "its prediction is negative or not finite")?;
    let prediction = Prediction {
        quantization: parts[0],
        round_off: parts[1],
        approximation: approximation.unwrap_or(f64::INFINITY),
        typical_approximation: Some(parts[2]),
        caveats: figures.caveats.iter().map(v1::Caveat::load).collect::<Result<_, _>>()?,
    };
    let stream = Stream {
        messages,
        weights,
        loss: figures.loss.0,
        budget: figures.budget,
        prediction,
        gains,
        error_bounds,
    };
    ensure(stream.id() == stored.stream_id, "its weights are not those of its id")?;
    Ok(stream)
}
