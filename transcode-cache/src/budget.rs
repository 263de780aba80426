use crate::BadSetting;

/// How much transcoding and fetching the cache may order. A request that neither allows is blocked.
///
/// Each budget is a queue of work that drains at its rate by the host's clock. It takes another
/// job while it holds no more than `burst_s` of work, so a job of any size can run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Budget {
    pub(crate) cpu_cores: f64,
    pub(crate) origin_bps: f64,
    pub(crate) burst_s: f64,
}

impl Budget {
    /// No limits, and a `burst_s` of 1.
    pub const fn unlimited() -> Self {
        Self {
            cpu_cores: f64::INFINITY,
            origin_bps: f64::INFINITY,
            burst_s: 1.0,
        }
    }

    /// Limits transcoding to this many busy cores. 0 turns it off.
    ///
    /// # Errors
    /// If `cpu_cores` is negative or NaN.
    pub fn with_cpu_cores(self, cpu_cores: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(cpu_cores >= 0.0, "cpu_cores", "at least 0", cpu_cores)?;
        Ok(Self { cpu_cores, ..self })
    }

    /// Limits the traffic from the origin. It is charged with each request's `size_bytes`. If that
    /// is unknown or would play for over six hours, the object is taken to play as long as the last
    /// one offered, or at first 4 s.
    ///
    /// # Errors
    /// If `origin_bps` is negative or NaN.
    pub fn with_origin_bps(self, origin_bps: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(origin_bps >= 0.0, "origin_bps", "at least 0", origin_bps)?;
        Ok(Self { origin_bps, ..self })
    }

    /// Sets the longest that a job may wait behind earlier ones.
    ///
    /// # Errors
    /// If `burst_s` is not from 0 to 1e9.
    pub fn with_burst_s(self, burst_s: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(
            (0.0..=1e9).contains(&burst_s),
            "burst_s",
            "from 0 to 1e9",
            burst_s,
        )?;
        Ok(Self { burst_s, ..self })
    }
}
