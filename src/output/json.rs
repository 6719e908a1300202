//! The JSON report.

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::case::Case;
use crate::error::{Error, Result};
use crate::method::PointValues;
use crate::solver::{Options, Report};

/// The version of the report's layout.
const FORMAT: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize)]
struct Json<'a> {
    format: u32,
    version: &'static str,
    /// Each option that is set, unless the report has that key.
    #[serde(flatten)]
    options: Map<String, Value>,
    threads: usize,
    #[serde(flatten)]
    report: &'a Report,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    probes: &'a [PointValues],
}

pub fn report(case: &Case, options: &Options, report: &Report, probes: &[PointValues]) -> Result<String> {
    fn keys(value: &impl Serialize) -> serde_json::Result<Map<String, Value>> {
        serde_json::from_value(serde_json::to_value(value)?)
    }
    let write = || {
        let (mut given, reported) = (keys(&case.clone().spelt_out())?, keys(report)?);
        given.extend(keys(options)?);
        if options.is_for_modes() {
            given.insert("count".to_owned(), options.chosen_count().into());
        }
        given.retain(|key, value| {
            !reported.contains_key(key) && !matches!(value, Value::Null | Value::Bool(false))
        });
        let threads = rayon::current_num_threads();
        serde_json::to_string(&Json {
            format: FORMAT,
            version: VERSION,
            options: given,
            threads,
            report,
            probes,
        })
    };
    write().map_err(|cause| Error::Numerical(cause.to_string()))
}

pub fn text(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::Numerical(cause.to_string()))
}

pub fn read<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| Error::Numerical(cause.to_string()))
}

/// What stands in a list of reports for a solve that ended in an error.
pub fn failure(eps: f64, cause: &Error) -> String {
    json!({ "format": FORMAT, "version": VERSION, "eps": eps, "converged": false, "failure": cause.to_string() }).to_string()
}
