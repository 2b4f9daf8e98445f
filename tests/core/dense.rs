//! The mathematics on dense matrices, sharing no code with the library.

use graphquant::filter::Polynomial;
use graphquant::ndarray::{Array1, Array2, ArrayView2, Axis, s};
use graphquant::scheme::Tables;
use graphquant::{GraphOperator, Real};

pub fn matrix<T: Real>(operator: &dyn GraphOperator<T>) -> Array2<f64> {
    let mut dense = Array2::zeros(operator.matrix().shape());
    operator.matrix().iter().for_each(|(&value, place)| dense[place] = value.into());
    dense
}

pub fn shift<T: Real>(operator: &dyn GraphOperator<T>) -> Array2<f64> {
    let (matrix, interval) = (matrix(operator), operator.interval());
    (&matrix - Array2::<f64>::eye(matrix.nrows()) * interval.centre()) / interval.half_width()
}

/// The sets of nodes that the entries of `matrix` connect.
pub fn components(matrix: &Array2<f64>) -> Vec<Vec<usize>> {
    let mut labels: Vec<usize> = (0..matrix.nrows()).collect();
    for _ in 0..matrix.nrows() {
        for ((from, to), _) in matrix.indexed_iter().filter(|entry| *entry.1 != 0.0) {
            labels[from] = labels[from].min(labels[to]);
        }
    }
    let members = |label| Vec::from_iter((0..labels.len()).filter(|&node| labels[node] == label));
    (0..labels.len()).map(members).filter(|nodes| !nodes.is_empty()).collect()
}

/// By Clenshaw's rule.
pub fn polynomial(shift: &Array2<f64>, polynomial: &Polynomial) -> Array2<f64> {
    let one = Array2::<f64>::eye(shift.nrows());
    let (mut near, mut far) = (&one * 0.0, &one * 0.0);
    for &coefficient in polynomial.coefficients()[1..].iter().rev() {
        (near, far) = (&one * coefficient + 2.0 * shift.dot(&near) - far, near);
    }
    one * polynomial.coefficients()[0] + shift.dot(&near) - far
}

/// Every message and the output, as linear maps of `[readings, e[0], …, e[K−1]]`. A synthesis's
/// further inputs come after those.
pub struct Maps {
    pub messages: Vec<Array2<f64>>,
    pub output: Array2<f64>,
}

impl Maps {
    pub fn new(shift: &Array2<f64>, tables: &Tables) -> Self {
        let (nodes, order) = (shift.nrows(), tables.order());
        let all = Array2::<f64>::eye(nodes * (order + tables.input_count()));
        let input = |part: usize| all.slice(s![part * nodes..(part + 1) * nodes, ..]);
        let (mut messages, mut values) = (Vec::new(), Vec::<Array2<f64>>::new());
        let mut output = &input(0) * 0.0;
        for k in 0..=order {
            let mut message = match values.last() {
                Some(latest) => shift.dot(latest) * tables.scale(k),
                None => &input(0) * 0.0,
            };
            for index in 0..tables.input_count() {
                message.scaled_add(tables.input(index, k), &input(Self::input_part(tables, index)));
            }
            for (j, value) in values.iter().enumerate() {
                message.scaled_add(-tables.recurrence(k)[j], value);
                let fed = if k < order { &mut message } else { &mut output };
                fed.scaled_add(tables.feedback(k)[j], &input(j + 1));
            }
            let value = if k < order { &message + &input(k + 1) } else { message.clone() };
            output.scaled_add(tables.output(k), &value);
            values.push(value);
            messages.push(message);
        }
        messages.pop();
        Self { messages, output }
    }

    pub fn input_part(tables: &Tables, input: usize) -> usize {
        if input == 0 { 0 } else { tables.order() + input }
    }

    /// The map from the readings (part 0) or from round `part − 1`'s errors.
    pub fn part(map: &Array2<f64>, part: usize) -> ArrayView2<'_, f64> {
        map.slice(s![.., part * map.nrows()..(part + 1) * map.nrows()])
    }

    pub fn gains(&self, round: usize) -> Array1<f64> {
        Self::part(&self.output, round + 1).pow2().sum_axis(Axis(0))
    }
}

/// Of a symmetric matrix.
pub fn eigenvalues(matrix: Array2<f64>) -> Vec<f64> {
    let dense = nalgebra::DMatrix::from_iterator(matrix.nrows(), matrix.ncols(), matrix);
    dense.symmetric_eigenvalues().as_slice().to_vec()
}
