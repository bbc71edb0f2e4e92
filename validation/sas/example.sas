/* The packaged example trial in SAS (Base SAS and SAS/STAT).

   NOT RUN BY THE AUTHORS, who have no SAS licence. Read the log before relying on it.

   1. Set FOLDER to the folder that holds this file, interim.csv and final.csv.
   2. Run the program. It writes sas-output.csv there.
   3. python -m validated.qualify --out NEW_FOLDER --sas-output sas-output.csv                                  */

%let folder = .;
%let n = 638;  %let maximum = 1276;  %let alpha = 0.025;  %let beta = 0.1;  %let w = 0.5;

%macro read(name);
  data &name;
    infile "&folder/&name..csv" dsd firstobs=2 truncover;
    length usubjid arm region $20;
    input usubjid $ arm $ z1 region $ x y;
    a = (arm = "Active");
    asia = (region = "Asia");
    europe = (region = "Europe");
  run;
  proc sort data=&name; by a usubjid; run;
%mend;
%read(interim)
%read(final)

/* Section 2.2, steps 1 and 2. Subjects with no outcome are left out of the fit and still get a prediction. */
proc logistic data=interim noprint;
  by a;
  model y(event="1") = x z1 asia europe / gconv=0 absfconv=0 xconv=1e-10 maxiter=100;
  output out=late p=y_late;
run;

/* Steps 3 and 4. A fractional outcome enters as an event and a non-event, weighted by its two parts. */
data doubled;
  set late;
  y_star = coalesce(y, y_late);
  if missing(y_star) then do; part = 1; event = .; weight = 1; output; end;
  else do;
    if y_star > 0 then do; part = 1; event = 1; weight = y_star; output; end;
    if y_star < 1 then do; part = 1 + (y_star > 0); event = 0; weight = 1 - y_star; output; end;
  end;
run;
proc logistic data=doubled noprint;
  by a;
  weight weight;
  model event(event="1") = z1 asia europe / gconv=0 absfconv=0 xconv=1e-10 maxiter=100;
  output out=early p=y_early;
run;

proc sql;
  create table subjects as select *, coalesce(y_star, y_early) as imputed from early where part = 1;

  /* Eq. (8) */
  create table shares as
  select count(*) as recruited, mean(a) as pi, count(x) / count(*) as pi_x, count(y) / count(*) as pi_xy,
         sum(a * imputed) / sum(a) as mu1, sum((1 - a) * imputed) / sum(1 - a) as mu0
  from subjects;
quit;

/* Eq. (1), and the end-of-study variance of section 3.1 */
data influence;
  if _n_ = 1 then set shares;
  set subjects;
  u = y_early;
  if not missing(x) then u = u + (y_late - y_early) / pi_x;
  if not missing(y) then do;
    u = u + (y - y_late) / pi_xy;
    at_end = a / pi * (y - mu1) - (1 - a) / (1 - pi) * (y - mu0);
  end;
  phi = a / pi * (u - mu1) - (1 - a) / (1 - pi) * (u - mu0);
run;

proc sql;
  create table variances as select var(phi) / count(*) as s2, var(at_end) / &n as v_end from influence;
  create table totals as
  select sum(a) as n1, sum(1 - a) as n0, sum(a * y) / sum(a) as p1, sum((1 - a) * y) / sum(1 - a) as p0 from final;
quit;

%macro emit(name, value);
  value = &value;
  put "&name," value 20.12;
%mend;

data _null_;
  set shares; set variances; set totals;
  file "&folder/sas-output.csv";
  critical = probit(1 - &alpha);
  theta = critical - probit(&beta);
  d1 = mu1 - mu0;
  z = d1 / sqrt(s2);
  t = v_end / s2;
  needed = max(0, (critical - sqrt(&w) * z) / sqrt(1 - &w) - probit(&beta));
  %emit(interim.mean_experimental, mu1)
  %emit(interim.mean_control, mu0)
  %emit(interim.estimate, d1)
  %emit(interim.standard_error, sqrt(s2))
  %emit(interim.z, z)
  %emit(interim.information_fraction, t)
  %emit(interim.conditional_power_design, probnorm((z * sqrt(t) + theta * (1 - t) - critical) / sqrt(1 - t)))
  %emit(interim.conditional_power_trend, probnorm((z / sqrt(t) - critical) / sqrt(1 - t)))
  %emit(interim.futility_bound, theta * sqrt(t) + probit(2 * probnorm(probit(&beta / 2) / sqrt(t))))
  %emit(interim.sample_size, max(recruited, min(&maximum, ceil(&n * (needed / theta) ** 2 + t * &n))))

  v_final = p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0;
  naive = (p1 - p0) / sqrt(v_final);
  share = v_final / s2;
  second = (naive - sqrt(share) * z) / sqrt(1 - share);
  combined = sqrt(&w) * z + sqrt(1 - &w) * second;
  u1 = sqrt(&w / s2);
  u2 = sqrt((1 - &w) * (1 - share) / v_final);
  adjusted = (u1 * d1 + u2 * (p1 - p0 - share * d1) / (1 - share)) / (u1 + u2);
  %emit(final.naive_z, naive)
  %emit(final.second_stage_z, second)
  %emit(final.z, combined)
  %emit(final.p_value, probnorm(-combined))
  %emit(final.estimate, adjusted)
  %emit(final.lower, adjusted - critical / (u1 + u2))
  %emit(final.upper, adjusted + critical / (u1 + u2))
run;
