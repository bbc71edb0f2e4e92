design.analysis: design
design.bounds[0].effect: null
design.bounds[1].effect: null
design.bounds[2].effect: null
design.bounds[3].effect: null
design.bounds[4].effect: null
design.disclosure[0].effect_from: null
design.disclosure[0].effect_to: null
design.disclosure[0].size: 1276
design.disclosure[0].z_from: null
design.disclosure[10].effect_from: null
design.disclosure[10].effect_to: null
design.disclosure[10].size: 492
design.disclosure[11].effect_from: null
design.disclosure[11].effect_to: null
design.disclosure[11].size: 448
design.disclosure[12].effect_from: null
design.disclosure[12].effect_to: null
design.disclosure[12].size: 410
design.disclosure[13].effect_from: null
design.disclosure[13].effect_to: null
design.disclosure[13].size: 379
design.disclosure[14].effect_from: null
design.disclosure[14].effect_to: null
design.disclosure[14].size: 355
design.disclosure[14].z_to: null
design.disclosure[1].effect_from: null
design.disclosure[1].effect_to: null
design.disclosure[1].size: 1175
design.disclosure[2].effect_from: null
design.disclosure[2].effect_to: null
design.disclosure[2].size: 1073
design.disclosure[3].effect_from: null
design.disclosure[3].effect_to: null
design.disclosure[3].size: 978
design.disclosure[4].effect_from: null
design.disclosure[4].effect_to: null
design.disclosure[4].size: 889
design.disclosure[5].effect_from: null
design.disclosure[5].effect_to: null
design.disclosure[5].size: 807
design.disclosure[6].effect_from: null
design.disclosure[6].effect_to: null
design.disclosure[6].size: 731
design.disclosure[7].effect_from: null
design.disclosure[7].effect_to: null
design.disclosure[7].size: 662
design.disclosure[8].effect_from: null
design.disclosure[8].effect_to: null
design.disclosure[8].size: 598
design.disclosure[9].effect_from: null
design.disclosure[9].effect_to: null
design.disclosure[9].size: 542
design.expected_duration_design: null
design.expected_duration_null: null
design.expected_information_design: null
design.expected_information_null: null
design.final_day: null
design.format: 1
design.inflation_factor: null
design.interim_day_earliest: null
design.interim_day_latest: null
design.methods_text: 'The trial tests the superiority of Active to Placebo on CURE60,
  a binary endpoint on which higher is better. The planned size is 638 subjects, 50%
  of them on the experimental arm. The one-sided level is 0.025.


  The estimand has these five attributes. Treatment: Active against Placebo, as randomized.
  Population: all subjects randomized to them. Variable: CURE60. Intercurrent events:
  none is named, so outcomes are used as they were measured. Summary: the difference
  in proportions.


  The interim analysis takes place when the blinded information fraction reaches 0.5.
  The estimator is that of Van Lancker, Vandebosch and Vansteelandt (Pharmaceutical
  Statistics 2020;19:583-601). In each arm, an outcome not yet observed is predicted
  by logistic regression: on CURE16 + Z1 + C(REGION) for subjects whose latest information
  is CURE16; on Z1 + C(REGION) for subjects whose latest information is baseline data.
  Observed and predicted outcomes are averaged within each arm, and the variance comes
  from the influence function. Under separation the limiting predictions are used.
  Provided that recruitment is unrelated to prognosis, the estimate is consistent
  even if these models are wrong.


  Stopping for futility is recommended if Z is below the O''Brien-Fleming-type beta-spending
  bound at the observed information. At a fraction of 0.5 that is Z < 0.239, or a
  conditional power below 40.5% under the design effect. The rule is non-binding.


  If the trial continues, its size is reassessed for a conditional power of 90% under
  the design effect. It is at most 1276, and at least the number already recruited.
  The final test is the inverse-normal combination, with the fixed weights √0.5 and
  √0.5, of the interim Z and the independent increment of the final Wald statistic.
  The estimate and confidence interval invert that test.


  Under the design effect, at which the expected final Z is 3.242, this design has
  89.1% power, with its looks and rules as stated. It would have 90.8% if no stop
  for futility were taken. With no effect, the chance of an early stop is 59.4% for
  futility, and the expected size is 563 subjects. With that effect, the chance of
  an early stop is 2.0% for futility, and the expected size is 550 subjects.


  The analyses use the Python package validated, version 0.2.0 or later, with the
  plan whose SHA-256 is 304051b47124cf64d2106fe78c7bab264ac49c84f1b8652ead73fcb03bcddc95.'
design.pilot: null
design.plan_hash: 304051b47124cf64d2106fe78c7bab264ac49c84f1b8652ead73fcb03bcddc95
design.power_at_sample_size: null
design.sample_size: 638
design.sample_size_needed: null
design.sample_size_pooled: null
design.sample_size_unpooled: null
design.trial: binary
design.unrounded_pooled: null
design.unrounded_unpooled: null
design.warnings[0].code: no-assumptions
design.warnings[0].message: Add [assumptions] with experimental and control (and sd)
  to get sizes and effects.
final.analysed: 897
final.analysis: final
final.cohorts[0].arm: Active
final.cohorts[0].baseline: 0
final.cohorts[0].complete: 445
final.cohorts[0].overdue: 0
final.cohorts[0].recruited: 445
final.cohorts[0].short_term: 0
final.cohorts[1].arm: Placebo
final.cohorts[1].baseline: 0
final.cohorts[1].complete: 452
final.cohorts[1].overdue: 0
final.cohorts[1].recruited: 452
final.cohorts[1].short_term: 0
final.cutoff: null
final.format: 1
final.overrun: null
final.plan_hash: 304051b47124cf64d2106fe78c7bab264ac49c84f1b8652ead73fcb03bcddc95
final.reject: false
final.sandwich: false
final.standard_error_simple: null
final.target_size: 897
final.test: combination
final.trial: binary
interim.analysis: interim
interim.balance[0].variable: Z1
interim.balance[1].variable: REGION = Africa
interim.balance[2].variable: REGION = Asia
interim.balance[3].variable: REGION = Europe
interim.balance[4].baseline: null
interim.balance[4].variable: CURE16
interim.cohorts[0].arm: Active
interim.cohorts[0].baseline: 29
interim.cohorts[0].complete: 122
interim.cohorts[0].overdue: 0
interim.cohorts[0].recruited: 227
interim.cohorts[0].short_term: 76
interim.cohorts[1].arm: Placebo
interim.cohorts[1].baseline: 29
interim.cohorts[1].complete: 136
interim.cohorts[1].overdue: 0
interim.cohorts[1].recruited: 251
interim.cohorts[1].short_term: 86
interim.cutoff: null
interim.decision: continue
interim.explained[0].arm: Active
interim.explained[1].arm: Placebo
interim.format: 1
interim.least_follow_up_chance: null
interim.models[0].arm: Active
interim.models[0].fallback: 0
interim.models[0].model: Z1 + C(REGION)
interim.models[0].parameters: 4
interim.models[0].separated: false
interim.models[0].step: baseline
interim.models[0].subjects: 198
interim.models[1].arm: Placebo
interim.models[1].fallback: 0
interim.models[1].model: Z1 + C(REGION)
interim.models[1].parameters: 4
interim.models[1].separated: false
interim.models[1].step: baseline
interim.models[1].subjects: 222
interim.models[2].arm: Active
interim.models[2].fallback: 0
interim.models[2].model: CURE16 + Z1 + C(REGION)
interim.models[2].parameters: 5
interim.models[2].separated: false
interim.models[2].step: CURE16
interim.models[2].subjects: 122
interim.models[3].arm: Placebo
interim.models[3].fallback: 0
interim.models[3].model: CURE16 + Z1 + C(REGION)
interim.models[3].parameters: 5
interim.models[3].separated: false
interim.models[3].step: CURE16
interim.models[3].subjects: 136
interim.plan_hash: 304051b47124cf64d2106fe78c7bab264ac49c84f1b8652ead73fcb03bcddc95
interim.recruited: 478
interim.sample_size: 897
interim.sample_size_if_continued: 897
interim.sandwich: false
interim.sequential: null
interim.standard_error_simple: null
interim.trial: binary
monitor.analysis: monitor
monitor.balance[0].variable: Z1
monitor.balance[1].variable: REGION = Africa
monitor.balance[2].variable: REGION = Asia
monitor.balance[3].variable: REGION = Europe
monitor.balance[4].baseline: null
monitor.balance[4].variable: CURE16
monitor.cohorts[0].arm: All
monitor.cohorts[0].baseline: 58
monitor.cohorts[0].complete: 258
monitor.cohorts[0].overdue: 0
monitor.cohorts[0].recruited: 478
monitor.cohorts[0].short_term: 162
monitor.cutoff: null
monitor.forecast: null
monitor.format: 1
monitor.look: 1
monitor.models[0].arm: All
monitor.models[0].fallback: 0
monitor.models[0].model: Z1 + C(REGION)
monitor.models[0].parameters: 4
monitor.models[0].separated: false
monitor.models[0].step: baseline
monitor.models[0].subjects: 420
monitor.models[1].arm: All
monitor.models[1].fallback: 0
monitor.models[1].model: CURE16 + Z1 + C(REGION)
monitor.models[1].parameters: 5
monitor.models[1].separated: false
monitor.models[1].step: CURE16
monitor.models[1].subjects: 258
monitor.plan_hash: 304051b47124cf64d2106fe78c7bab264ac49c84f1b8652ead73fcb03bcddc95
monitor.reached: false
monitor.recruited: 478
monitor.sample_size: null
monitor.trial: binary
