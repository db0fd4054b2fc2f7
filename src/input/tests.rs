use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::text::decode;
use super::*;

const CLEAN: &str = include_str!("../../inputs/perturbed.yaml");

fn resolved(text: &str, overrides: &[&str]) -> Result<String, String> {
    let overrides: Vec<String> = overrides.iter().map(|&text| text.into()).collect();
    Input::parse(text, "hole.yaml", &overrides)
        .map(|input| input.to_yaml())
        .map_err(|error| error.to_string())
}

fn changed(old: &str, new: &str) -> Result<String, String> {
    assert!(CLEAN.contains(old), "{old}");
    resolved(&CLEAN.replace(old, new), &[])
}

#[test]
fn other_spellings_give_the_clean_result() {
    for (old, new) in [
        ("radial_points: 17", "radial_points: 17.0"),
        ("radial_points: 17", "Radial-Points: '17'"),
        ("amplitude: 0.1", "amplitude: 1.0d-1"),
        ("amplitude: 0.1", "amplitude: 1e-1"),
        ("stepper: auto", "stepper: Radau-13"),
        ("constraint-preserving", "Constraint_Preserving"),
        ("spin: [0, 0, 0]", "spin:\n    - 0\n    - -0.0\n    - 0"),
        ("spacetime:", "---\nspacetime:"),
        ("  viscosity: 4\n", ""),
    ] {
        assert_eq!(changed(old, new), Ok(resolved(CLEAN, &[]).unwrap()), "{new}");
    }
}

#[test]
fn a_mistake_is_refused_with_its_place_and_its_remedy() {
    for (old, new, message) in [
        ("lmax: 11", "lmx: 11", "did you mean domain.lmax?"),
        ("  lmax: 11", "lmax: 11", "Check its section"),
        ("lmax: 11", "lmax: 11.5", "is not a whole number"),
        ("lmax: 11", "lmax: 1000", "from 2 to 127"),
        ("  lmax: 11", "\tlmax: 11", "tab"),
        ("lmax: 11", "lmax: 11\n  LMAX: 7", "repeated"),
        ("mass: 1.0", "mass: .nan", "not a finite number"),
        ("inner_radius: 1.9", "inner_radius: 1,9", "has a comma"),
        (
            "inner_radius: 1.9",
            "inner_radius: 2.4",
            "is outside the horizon (r = 2); choose a smaller one, such as 1.9",
        ),
        ("spin: [0, 0, 0]", "spin: [0.8, 0.8, 0]", "leaves no horizon"),
        ("stepper: auto", "stepper: arc4", "did you mean ark4?"),
        ("stepper: auto", "stepper: imex-euler", "set time.step"),
        ("stepper: auto", "explicit_beyond: 40", "such as 31.9 or 41.9"),
        ("stepper: auto", "stepper: gle-sisdc2\n  explicit_beyond: 41.9", "gle-sisdc2"),
        ("stepper: auto", "stepper: radau9\n  explicit_beyond: 41.9", "radau9 has none"),
        ("lmax: 11", "lmax: [11, 4]", "lists 2 counts for 16 shells"),
        ("m: 2", "m: 3", "from -2 to 2"),
        ("m: 2", "l: 12", "above the grid's degree of 11"),
        ("m: 2", "strain: 1e-3", "conflicts with amplitude"),
        ("[50, 100]", "[50, 200]", "outside the domain"),
    ] {
        let error = changed(old, new).unwrap_err();
        let line = CLEAN[..CLEAN.find(old).unwrap()].matches('\n').count() + 1;
        let placed = [line, line + 1].iter().any(|line| error.starts_with(&format!("hole.yaml:{line}: ")));
        assert!(placed && error.contains(message), "{new}: {error}");
    }
}

#[test]
fn inputs_past_a_limit_are_refused() {
    let mut laughs = String::from("a0: &a0 [x, x, x, x, x, x, x, x]\n");
    (1..12).for_each(|i| laughs += &format!("a{i}: &a{i} [{}]\n", format!("*a{}, ", i - 1).repeat(8)));
    assert!(resolved(&laughs, &[]).unwrap_err().contains("aliases copy more than the limit"));
    assert!(resolved(&"[".repeat(100_000), &[]).unwrap_err().contains("nested past the limit"));
    let huge = ["domain.lmax=127", "domain.radial_points=128", "domain.shells=1000"];
    assert!(resolved(CLEAN, &huge).unwrap_err().contains("past the limit"));
}

#[test]
fn every_stepper_and_profile_reads_back_from_the_resolved_input() {
    let steppers = [
        "ark437",
        "radau9",
        "dp5",
        "imex-euler",
        "GLoSISDC3",
        "grl-sisdc4",
        "{nodes:legendre,count:2,corrections:1}",
    ];
    for (stepper, gamma0) in
        steppers.iter().zip(["1", "3/r", "{over_r: 1, gaussian: 2, width: 7}"].iter().cycle())
    {
        let overrides =
            [&format!("time.stepper={stepper}"), &format!("equations.gamma0={gamma0}"), "time.step=0.1"];
        let once = resolved(CLEAN, &overrides).unwrap();
        assert_ne!(once, resolved(CLEAN, &["time.step=0.1"]).unwrap());
        assert_eq!(resolved(&once, &[]), Ok(once));
    }
}

#[test]
fn the_manuals_table_of_keys_is_the_programs() {
    assert!(
        include_str!("../../docs/input.md").contains(&reference_table()),
        "paste `imexbh init --keys --table`"
    );
}

#[test]
fn a_merge_key_fills_in_what_a_section_leaves_out() {
    let input = |pulses: &str| {
        let first = "pulse: &first {l: 3, m: 1, strain: 1e-4}";
        resolved(
            &format!(
                "spacetime: {{{first}, pulses: [{pulses}]}}\ndomain: {{outer_radius: 50}}\ntime: {{end: 1}}"
            ),
            &[],
        )
    };
    let expected = input("{l: 3, m: -2, strain: 1e-4}").unwrap();
    for merged in ["{<<: *first, m: -2}", "{m: -2, <<: *first}", "{<<: [{m: -2}, *first]}"] {
        assert_eq!(input(merged).as_ref(), Ok(&expected), "{merged}");
    }
    assert!(input("{<<: 3}").unwrap_err().contains("takes a section"));
}

#[test]
fn a_list_of_pulses_reads_back_and_takes_changes_by_number() {
    let list = "spacetime.pulses=[{strain:1e-3,l:3,m:-3,frequency:0.6,rotating:yes},{parity:odd}]";
    let once = resolved(CLEAN, &[list, "spacetime.pulses.1.width=5"]).unwrap();
    assert_eq!(resolved(&once, &[]).as_ref(), Ok(&once));
    let pulses = Input::parse(&once, "", &[]).unwrap().setup.problem.pulses;
    assert_eq!((pulses.len(), pulses[2].width), (3, 5.0));
    assert!((pulses[1].peak() / 1e-3 - 1.0).abs() < 1e-12);
    assert!(
        resolved(CLEAN, &[list, "spacetime.pulses.1.wdith=5"])
            .unwrap_err()
            .contains("spacetime.pulses.1.width?")
    );
}

fn value() -> impl Strategy<Value = String> {
    let words = [
        "",
        "null",
        "auto",
        "never",
        "[]",
        "{}",
        "[1.9, 3, 9]",
        "[0.1, 0, 0.3]",
        "4/r",
        "dp5",
        "glo-sisdc0",
        "*a",
    ];
    prop_oneof![
        prop::sample::select(words.to_vec()).prop_map(String::from),
        (-3..40i32).prop_map(|n| n.to_string()),
        any::<f64>().prop_map(|x| format!("{x:e}")),
        (-14.0..16.0f64).prop_map(|power| 10f64.powf(power).to_string()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn damaged_bytes_never_panic(edits in prop::collection::vec((0..CLEAN.len() - 8, any::<u8>(), 0..3), 1..8)) {
        let mut bytes = CLEAN.as_bytes().to_vec();
        for (at, byte, kind) in edits {
            match kind {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, b"\n :-[]{}&*#'\"0.e"[usize::from(byte % 16)]),
                _ => drop(bytes.remove(at)),
            }
        }
        if let Ok(Err(error)) = decode(&bytes).map(|text| resolved(&text, &[])) {
            prop_assert!(error.starts_with("hole.yaml:"), "{error}");
        }
    }

    #[test]
    fn any_value_of_any_key_is_refused_or_reads_back(
        changes in prop::collection::vec((prop::sample::select(super::reference::all().into_iter().map(|key| key.0).collect::<Vec<_>>()), value()), 1..3),
    ) {
        let overrides: Vec<String> = changes.iter().map(|(key, value)| format!("{key}={value}")).collect();
        if let Ok(input) = Input::parse(CLEAN, "hole.yaml", &overrides) {
            let again = Input::parse(&input.to_yaml(), "input.yaml", &[]).unwrap();
            prop_assert_eq!((&again.setup, again.output()), (&input.setup, input.output()));
        }
    }
}

const ASKING: &str = include_str!("../../inputs/quickstart.yaml");

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(80) })]

    #[test]
    fn beside_an_accuracy_any_value_is_refused_or_reads_back(
        key in prop::sample::select(super::reference::all().into_iter().map(|key| key.0).collect::<Vec<_>>()),
        value in value(),
    ) {
        if let Ok(input) = Input::parse(ASKING, "hole.yaml", &[format!("{key}={value}")]) {
            let again = Input::parse(&input.to_yaml(), "input.yaml", &[]).unwrap();
            prop_assert_eq!(again.to_yaml(), input.to_yaml());
        }
    }

    #[test]
    fn what_an_accuracy_chooses_draws_no_warning(
        digits in 2.0..7.0f64,
        spin in 0.0..0.99f64,
        l in 2..7usize,
        width in 1.0..12.0f64,
        end in 0.0..600.0f64,
    ) {
        let text = format!(
            "accuracy: {:e}\nspacetime: {{spin: [0, 0, {spin}], pulse: {{strain: 1e-3, l: {l}, width: {width}, radius: {}}}}}\ntime: {{end: {end}}}",
            0.1f64.powf(digits),
            4.0 * width + 5.0,
        );
        let input = Input::parse(&text, "hole.yaml", &[]).unwrap();
        prop_assume!(input.setup.accuracy >= input.forecast.as_ref().map(|forecast| forecast.rounding));
        prop_assert_eq!([input.warnings, input.remarks].concat(), Vec::<String>::new());
    }
}
