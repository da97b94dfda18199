//! The Kaplan-Meier product, one row at a time.

/// A Kaplan-Meier curve on its way through rows in ascending time.
pub struct ProductLimit {
    survival: f64,
    at_risk: f64,
    least_at_risk: f64,
}

impl ProductLimit {
    /// `at_risk` is the weight at risk at the outset. No risk set counts as less than
    /// `least_at_risk`: under delayed entry, one early death could end the curve.
    pub fn new(at_risk: f64, least_at_risk: f64) -> Self {
        Self { survival: 1.0, at_risk, least_at_risk }
    }

    /// Takes a row out of the risk set and returns its jump. An entry has a negative weight.
    #[inline]
    pub fn pass(&mut self, weight: f64, event: bool) -> f64 {
        let hazard = weight / self.at_risk.max(self.least_at_risk).max(weight);
        let jump = self.survival * if event { hazard } else { 0.0 };
        self.survival -= jump;
        self.at_risk -= weight;
        jump
    }

    /// The survival after the rows so far.
    pub fn survival(&self) -> f64 {
        self.survival
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_entry_joins_the_risk_set() {
        // One of two dies, three enter, and one of the four dies.
        let mut curve = ProductLimit::new(2.0, 0.0);
        let jumps = [(1.0, true), (-3.0, false), (1.0, true)].map(|(w, e)| curve.pass(w, e));
        assert_eq!((jumps, curve.survival()), ([0.5, 0.0, 0.125], 0.375));
    }
}
