//! The reasons why there is no result.

/// Why a computation gave no result.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// A time is not a positive, finite number.
    InvalidTime,
    /// Too few distinct event times to estimate the parameters and a variance.
    TooFewEvents,
    /// The only solution found is the degenerate one, σ → 0.
    Collapse,
    /// The solver reached no minimum, or no stable root.
    NoConvergence,
    /// The coefficients of these columns run to infinity.
    Infinite(Vec<usize>),
    /// These columns of the design matrix depend on the earlier ones.
    Aliased(Vec<usize>),
    /// A shape runs to an edge of its family: what that means, and a family to try instead.
    Edge(&'static str, &'static str),
    /// The cure fraction runs to zero.
    NoCure,
    /// There are no more clusters than parameters.
    TooFewClusters,
    /// The variance is singular or not finite.
    NoVariance,
    /// The restrictions of a hypothesis are not independent.
    Dependent,
    /// Follow-up ends before the lifetimes do.
    ShortFollowUp,
    /// A function written by the user misbehaved.
    User(Box<UserFailure>),
    /// The estimator does not define what was asked for.
    Unsupported,
    /// The caller asked to stop.
    Interrupted,
}

/// What a user's function did wrong, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct UserFailure {
    /// A phrase that follows the function's name, such as "returned NaN".
    pub problem: String,
    /// The parameters it was called with.
    pub theta: Vec<f64>,
    /// Whether a search must end, rather than step back and try elsewhere.
    pub fatal: bool,
}

impl Failure {
    /// A user's function is not defined at `theta`, though it may be elsewhere.
    pub fn undefined(problem: impl Into<String>, theta: &[f64]) -> Self {
        Self::User(Box::new(UserFailure {
            problem: problem.into(),
            theta: theta.to_vec(),
            fatal: false,
        }))
    }

    /// Whether trying another start or a shorter step is pointless.
    pub fn is_fatal(&self) -> bool {
        match self {
            Self::User(user) => user.fatal,
            Self::Interrupted => true,
            _ => false,
        }
    }
}

/// A value, or why there is none.
pub type Result<T> = std::result::Result<T, Failure>;

/// A value, or `None` after a failure that leaves other ways open.
pub fn unless_failed<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(failure) if failure.is_fatal() => Err(failure),
        result => Ok(result.ok()),
    }
}
