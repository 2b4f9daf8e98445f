//! An allocator that spares one node's battery.

use graphquant::allocator::Problem;
use graphquant::ndarray::Axis;
use graphquant::verify::{self, Settings};
use graphquant::{BitAllocator, Bounds, Budget, Laplacian, Plan, Planner, Response, Result};

const ROUNDS: usize = 4;

/// Adds the bit with the best return, but none that takes `node` past `bits` over all rounds.
struct NodeCap {
    node: u32,
    bits: u32,
}

impl BitAllocator for NodeCap {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        let messages = problem.messages();
        let mut bits = problem.fewest_bits();
        let mut left = problem.budget() - problem.spending(&bits);
        // Messages come in no set order of nodes, so a position says nothing of the sender.
        let is_capped = |i: usize| messages[i].node == self.node;
        let mut sent: u32 =
            (0..bits.len()).filter(|&i| is_capped(i)).map(|i| u32::from(bits[i])).sum();
        loop {
            let fits = |&i: &usize| {
                let has_room = bits[i] < messages[i].most && u64::from(messages[i].cost) <= left;
                has_room && (!is_capped(i) || sent < self.bits)
            };
            let saving = |i: usize| {
                let error = |bits| problem.message_error(&messages[i], bits);
                (error(bits[i]) - error(bits[i] + 1)) / f64::from(messages[i].cost)
            };
            let candidates = (0..bits.len()).filter(fits).map(|i| (i, saving(i)));
            let Some((best, _)) = candidates.max_by(|a, b| a.1.total_cmp(&b.1)) else {
                return Ok(bits);
            };
            bits[best] += 1;
            left -= u64::from(messages[best].cost);
            sent += u32::from(is_capped(best));
        }
    }
}

fn bits_by_node(plan: &Plan) -> Vec<u32> {
    plan.bits().mapv(u32::from).sum_axis(Axis(0)).to_vec()
}

pub fn check(laplacian: &Laplacian) -> Result<()> {
    // Half of an even share, so that the cap binds and no other node falls to it by chance.
    let (budget, cap) = (Budget::PerMessage(6.0), 3 * ROUNDS as u32);
    let allocator = NodeCap { node: 0, bits: cap };
    verify::allocator(&allocator, Settings::new()).assert_passed();

    let planner = Planner::new(laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planner = planner.order(ROUNDS);
    let free = planner.plan(budget.clone())?;
    let capped = planner.allocator(allocator).plan(budget)?;
    verify::plan(&capped, Settings::new()).assert_passed();

    let (before, after) = (bits_by_node(&free), bits_by_node(&capped));
    assert!(before[0] > cap, "the cap does not bind: {before:?}");
    assert_eq!(after[0], cap, "node 0 is not at its cap: {after:?}");
    assert!(after[1..].iter().all(|&bits| bits > cap), "another node is capped: {after:?}");
    assert!(capped.spent_bits() <= free.budget());
    assert!(capped.prediction().mse() > free.prediction().mse());
    println!("node cap: node 0 sends {} bits in place of {}", after[0], before[0]);
    Ok(())
}
