//! Files that released versions wrote. The samples never change; a new format adds its own.

mod support;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use support::{assert_near, root, run};

fn sample(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(root().join("tests/stored").join(name)).unwrap()).unwrap()
}

/// Everything in `old` is in `new`, which may have more keys.
fn assert_keeps(new: &Value, old: &Value) {
    match old {
        Value::Object(keys) => keys
            .iter()
            .for_each(|(key, old)| assert_keeps(&new[key], old)),
        Value::Array(list) => {
            assert_eq!(new.as_array().unwrap().len(), list.len());
            list.iter()
                .enumerate()
                .for_each(|(index, old)| assert_keeps(&new[index], old));
        }
        Value::Number(number) => assert_near(new, number.as_f64().unwrap()),
        _ => assert_eq!(new, old),
    }
}

fn solves_and_loads<Plan: Serialize + DeserializeOwned>(planner: &str) {
    let stored = sample(&format!("{planner}-plan-1.json"));
    assert_keeps(
        &run(&format!("solve tests/stored/{planner}-problem-1.json"), "").json(),
        &stored,
    );
    let plan: Plan = serde_json::from_value(stored.clone()).unwrap();
    let loaded = serde_json::to_value(plan).unwrap();
    assert_keeps(&loaded["cached_bytes"], &stored["cached_bytes"]);
    assert_keeps(&loaded["titles"], &stored["titles"]);
    assert_keeps(&loaded["cached_per_frame"], &stored["cached_per_frame"]);
}

#[test]
fn version_1_problems_and_their_plans() {
    solves_and_loads::<frame_cache::Plan>("frame");
    solves_and_loads::<fgs_cache::Plan>("fgs");
    solves_and_loads::<multiversion_cache::Plan>("multiversion");
}

#[test]
fn a_version_1_catalogue_plan_exports() {
    let export = "export tests/stored/plan-1.json --url-pattern /{title}/{rendition}/{segment} \
                  --renditions lo,hi --segment 250ms --warm -";
    let urls = run(export, "").text();
    let count = |prefix| urls.lines().filter(|url| url.starts_with(prefix)).count();
    assert_eq!(
        (count("/harbour-at-dawn/lo/"), count("/knots-part-1/hi/")),
        (1518 * 4, 151)
    );
}

#[test]
fn a_version_1_log_plan_exports() {
    let export = "export tests/stored/log-plan-1.json --url-pattern /{title}/{segment} --warm -";
    assert_eq!(run(export, "").text(), "/film/1\n/film/2\n/news/43200\n");
}

#[test]
fn version_1_stream_parts_join() {
    assert_eq!(
        run("filter --join tests/stored/parts-1 --out -", "").text(),
        "BASEtopbase"
    );
}
