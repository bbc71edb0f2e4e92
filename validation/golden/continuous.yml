design.analysis: design
design.bounds[0].effect: null
design.bounds[1].effect: null
design.bounds[2].effect: null
design.bounds[3].effect: null
design.bounds[4].effect: null
design.disclosure[0].effect_from: null
design.disclosure[0].effect_to: null
design.disclosure[0].size: 600
design.disclosure[0].z_from: null
design.disclosure[10].effect_from: null
design.disclosure[10].effect_to: null
design.disclosure[10].size: 212
design.disclosure[11].effect_from: null
design.disclosure[11].effect_to: null
design.disclosure[11].size: 200
design.disclosure[12].effect_from: null
design.disclosure[12].effect_to: null
design.disclosure[12].size: 190
design.disclosure[13].effect_from: null
design.disclosure[13].effect_to: null
design.disclosure[13].size: 180
design.disclosure[14].effect_from: null
design.disclosure[14].effect_to: null
design.disclosure[14].size: 170
design.disclosure[14].z_to: null
design.disclosure[1].effect_from: null
design.disclosure[1].effect_to: null
design.disclosure[1].size: 526
design.disclosure[2].effect_from: null
design.disclosure[2].effect_to: null
design.disclosure[2].size: 456
design.disclosure[3].effect_from: null
design.disclosure[3].effect_to: null
design.disclosure[3].size: 400
design.disclosure[4].effect_from: null
design.disclosure[4].effect_to: null
design.disclosure[4].size: 355
design.disclosure[5].effect_from: null
design.disclosure[5].effect_to: null
design.disclosure[5].size: 318
design.disclosure[6].effect_from: null
design.disclosure[6].effect_to: null
design.disclosure[6].size: 288
design.disclosure[7].effect_from: null
design.disclosure[7].effect_to: null
design.disclosure[7].size: 263
design.disclosure[8].effect_from: null
design.disclosure[8].effect_to: null
design.disclosure[8].size: 243
design.disclosure[9].effect_from: null
design.disclosure[9].effect_to: null
design.disclosure[9].size: 226
design.expected_duration_design: null
design.expected_duration_null: null
design.expected_information_design: null
design.expected_information_null: null
design.final_day: null
design.format: 1
design.inflation_factor: null
design.interim_day_earliest: null
design.interim_day_latest: null
design.methods_text: 'The trial tests the non-inferiority, with a margin of 1.2, of
  Test to Reference on WEEK12, a continuous endpoint on which lower is better. The
  planned size is 300 subjects, 66.67% of them on the experimental arm. The one-sided
  level is 0.025.


  The estimand has these five attributes. Treatment: Test against Reference, as randomized.
  Population: all subjects randomized to them. Variable: WEEK12. Intercurrent events:
  none is named, so outcomes are used as they were measured. Summary: the difference
  in means.


  The interim analysis takes place when the blinded information fraction reaches 0.5.
  The estimator is that of Van Lancker, Vandebosch and Vansteelandt (Pharmaceutical
  Statistics 2020;19:583-601). In each arm, an outcome not yet observed is predicted
  by linear regression: on WEEK8 + WEEK4 + BASE for subjects whose latest information
  is WEEK8; on WEEK4 + BASE for subjects whose latest information is WEEK4; on BASE
  for subjects whose latest information is baseline data. Observed and predicted outcomes
  are averaged within each arm, and the variance comes from the influence function.
  Provided that recruitment is unrelated to prognosis, the estimate is consistent
  even if these models are wrong.


  Stopping for futility is recommended if Z is below the O''Brien-Fleming-type beta-spending
  bound at the observed information. At a fraction of 0.5 that is Z < 0.239, or a
  conditional power below 40.5% under the design effect. The rule is non-binding.


  If the trial continues, its size is reassessed for a conditional power of 90% under
  the observed trend. It is at most 600, and at least the number already recruited.
  The final test is the inverse-normal combination, with the fixed weights √0.5 and
  √0.5, of the interim Z and the independent increment of the final Wald statistic.
  The estimate and confidence interval invert that test.


  Under the design effect, at which the expected final Z is 3.242, this design has
  91.3% power, with its looks and rules as stated. It would have 93.0% if no stop
  for futility were taken. With no effect, the chance of an early stop is 59.4% for
  futility, and the expected size is 317 subjects. With that effect, the chance of
  an early stop is 2.0% for futility, and the expected size is 314 subjects.


  The analyses use the Python package validated, version 0.2.0 or later, with the
  plan whose SHA-256 is b1403a0a4c3ef2f7b01acefe32450b90a6089c60a85b853a3ea92e4b5024c7c5.'
design.pilot: null
design.plan_hash: b1403a0a4c3ef2f7b01acefe32450b90a6089c60a85b853a3ea92e4b5024c7c5
design.power_at_sample_size: null
design.sample_size: 300
design.sample_size_needed: null
design.sample_size_pooled: null
design.sample_size_unpooled: null
design.trial: continuous
design.unrounded_pooled: null
design.unrounded_unpooled: null
design.warnings[0].code: no-assumptions
design.warnings[0].message: Add [assumptions] with experimental and control (and sd)
  to get sizes and effects.
design.warnings[1].code: level-at-risk
design.warnings[1].message: 'With these numbers of subjects, the type I error may
  be above 2.5%. Measure it with `validated stress`. Before any look, these help:
  estimator.test = ''corrected-t'', estimator.variance = ''small-sample'', equal arms,
  more subjects.'
final.analysed: 519
final.analysis: final
final.cohorts[0].arm: Test
final.cohorts[0].baseline: 0
final.cohorts[0].complete: 322
final.cohorts[0].overdue: 0
final.cohorts[0].recruited: 322
final.cohorts[0].short_term: 0
final.cohorts[1].arm: Reference
final.cohorts[1].baseline: 0
final.cohorts[1].complete: 197
final.cohorts[1].overdue: 0
final.cohorts[1].recruited: 197
final.cohorts[1].short_term: 0
final.cutoff: null
final.format: 1
final.overrun: null
final.plan_hash: b1403a0a4c3ef2f7b01acefe32450b90a6089c60a85b853a3ea92e4b5024c7c5
final.reject: true
final.sandwich: false
final.standard_error_simple: null
final.target_size: 519
final.test: combination
final.trial: continuous
interim.analysis: interim
interim.balance[0].variable: BASE
interim.balance[1].baseline: null
interim.balance[1].variable: WEEK4
interim.balance[2].baseline: null
interim.balance[2].variable: WEEK8
interim.cohorts[0].arm: Test
interim.cohorts[0].baseline: 23
interim.cohorts[0].complete: 79
interim.cohorts[0].overdue: 0
interim.cohorts[0].recruited: 145
interim.cohorts[0].short_term: 43
interim.cohorts[1].arm: Reference
interim.cohorts[1].baseline: 17
interim.cohorts[1].complete: 31
interim.cohorts[1].overdue: 0
interim.cohorts[1].recruited: 85
interim.cohorts[1].short_term: 37
interim.cutoff: null
interim.decision: continue
interim.format: 1
interim.least_follow_up_chance: null
interim.models[0].arm: Test
interim.models[0].fallback: 0
interim.models[0].model: BASE
interim.models[0].parameters: 2
interim.models[0].separated: false
interim.models[0].step: baseline
interim.models[0].subjects: 122
interim.models[1].arm: Reference
interim.models[1].fallback: 0
interim.models[1].model: BASE
interim.models[1].parameters: 2
interim.models[1].separated: false
interim.models[1].step: baseline
interim.models[1].subjects: 68
interim.models[2].arm: Test
interim.models[2].fallback: 0
interim.models[2].model: WEEK4 + BASE
interim.models[2].parameters: 3
interim.models[2].separated: false
interim.models[2].step: WEEK4
interim.models[2].subjects: 100
interim.models[3].arm: Reference
interim.models[3].fallback: 0
interim.models[3].model: WEEK4 + BASE
interim.models[3].parameters: 3
interim.models[3].separated: false
interim.models[3].step: WEEK4
interim.models[3].subjects: 50
interim.models[4].arm: Test
interim.models[4].fallback: 0
interim.models[4].model: WEEK8 + WEEK4 + BASE
interim.models[4].parameters: 4
interim.models[4].separated: false
interim.models[4].step: WEEK8
interim.models[4].subjects: 79
interim.models[5].arm: Reference
interim.models[5].fallback: 0
interim.models[5].model: WEEK8 + WEEK4 + BASE
interim.models[5].parameters: 4
interim.models[5].separated: false
interim.models[5].step: WEEK8
interim.models[5].subjects: 31
interim.plan_hash: b1403a0a4c3ef2f7b01acefe32450b90a6089c60a85b853a3ea92e4b5024c7c5
interim.recruited: 230
interim.sample_size: 519
interim.sample_size_if_continued: 519
interim.sandwich: false
interim.sequential: null
interim.standard_error_simple: null
interim.trial: continuous
interim.warnings[0].code: few-per-term
interim.warnings[0].message: The WEEK8 model (Reference) has 31 subjects for 4 parameters.
  With fewer than 15 for each, the default variance tends to be too small, so Z is
  too far from 0 and futility stops are too frequent. A plan can pre-specify estimator.variance
  = 'small-sample'.
monitor.analysis: monitor
monitor.balance[0].variable: BASE
monitor.balance[1].baseline: null
monitor.balance[1].variable: WEEK4
monitor.balance[2].baseline: null
monitor.balance[2].variable: WEEK8
monitor.cohorts[0].arm: All
monitor.cohorts[0].baseline: 40
monitor.cohorts[0].complete: 110
monitor.cohorts[0].overdue: 0
monitor.cohorts[0].recruited: 230
monitor.cohorts[0].short_term: 80
monitor.cutoff: null
monitor.forecast: null
monitor.format: 1
monitor.look: 1
monitor.models[0].arm: All
monitor.models[0].fallback: 0
monitor.models[0].model: BASE
monitor.models[0].parameters: 2
monitor.models[0].separated: false
monitor.models[0].step: baseline
monitor.models[0].subjects: 190
monitor.models[1].arm: All
monitor.models[1].fallback: 0
monitor.models[1].model: WEEK4 + BASE
monitor.models[1].parameters: 3
monitor.models[1].separated: false
monitor.models[1].step: WEEK4
monitor.models[1].subjects: 150
monitor.models[2].arm: All
monitor.models[2].fallback: 0
monitor.models[2].model: WEEK8 + WEEK4 + BASE
monitor.models[2].parameters: 4
monitor.models[2].separated: false
monitor.models[2].step: WEEK8
monitor.models[2].subjects: 110
monitor.plan_hash: b1403a0a4c3ef2f7b01acefe32450b90a6089c60a85b853a3ea92e4b5024c7c5
monitor.reached: false
monitor.recruited: 230
monitor.sample_size: null
monitor.trial: continuous
