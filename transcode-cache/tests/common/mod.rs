use transcode_cache::{Budget, Graph, Version};

pub const RATES_BPS: [f64; 4] = [100.0, 250.0, 400.0, 900.0];
pub const CPU_CORES: f64 = 0.02;
pub const ORIGIN_BPS: f64 = 420.0;
pub const BURST_S: f64 = 5.0;

/// Has a tie, an edge that is too slow, a missing edge, and a far source that beats a near one.
pub fn cost(source: u8, target: u8) -> Option<f64> {
    match (source, target) {
        (1, 0) | (2, 0) => Some(0.25),
        (3, 0) => Some(0.125),
        (2, 1) => Some(0.5),
        (3, 1) => Some(1.37),
        _ => None,
    }
}

pub fn graph() -> Graph {
    Graph::from_costs(&RATES_BPS.map(Version::new), cost).unwrap()
}

/// Tight enough that random calls exhaust both the processor and the origin.
pub fn budget() -> Budget {
    let budget = Budget::unlimited().with_cpu_cores(CPU_CORES).unwrap();
    budget
        .with_origin_bps(ORIGIN_BPS)
        .unwrap()
        .with_burst_s(BURST_S)
        .unwrap()
}
