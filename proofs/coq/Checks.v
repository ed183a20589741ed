(* The checks that an exported theorem calls, each with the lemma that makes it a proof. *)
From Certkit Require Export Blocks Noise.
Open Scope R_scope.

(** * Stability throughout a box *)

(* P is the Lyapunov matrix. F, G and the share are needed only where the noise's mean is not known. *)
Inductive cover :=
| Cell (P : varying) (pieces : list piece) (F G : varying) (share : Q)
| Split (axis : string) (cut : Q) (below above : cover).

(* The divisors are positive, and whatever the loop divides by is a product of them. *)
Record witness := Witness { divisors : list term; cells : cover }.

Definition narrowed axis (f : range -> range) := map (fun r => if String.eqb (parameter r) axis then f r else r).

Fixpoint check_cover limit L divisors box tree :=
  match tree with
  | Cell P pieces F G share =>
      given D <- domain_of box divisors;
      given P <- matrix_of D P;
      match L with
      | Certain d => check_certain D limit d P pieces
      | Random cases noise => given F <- matrix_of D F; given G <- matrix_of D G;
        check_random D noise share P F G pieces limit cases
      end
  | Split axis cut below above =>
      check_cover limit L divisors (narrowed axis (fun r => Range axis (lower r) cut) box) below &&&
      check_cover limit L divisors (narrowed axis (fun r => Range axis cut (upper r)) box) above
  end.

Lemma check_cover_sound limit L divisors p tree : forall box,
  check_cover limit L divisors box tree = true -> inside box p -> rate_below limit L p.
Proof.
  induction tree as [P pieces F G share|axis cut below Below above Above]; cbn [check_cover]; intros box E Inside.
  - destruct domain_of as [D|] eqn:Domain; [|discriminate]. destruct (domain_of_sound _ _ _ _ Domain Inside) as [ev H].
    destruct L; succeeded; [eapply check_certain_sound|eapply check_random_sound]; eauto.
  - apply andb_prop in E as [B A]. destruct (Rle_dec (p axis) (Q2R cut)); [apply (Below _ B)|apply (Above _ A)];
      intros ? (s & <- & I%Inside)%in_map_iff; destruct (String.eqb_spec (parameter s) axis) as [<-|]; simpl; lra.
Qed.

Definition check_rate w limit L box := is_inhabited box &&& check_cover limit L (divisors w) box (cells w).

Lemma check_rate_sound w limit L box : check_rate w limit L box = true -> throughout box (rate_below limit L).
Proof. intros [A%is_inhabited_sound B]%andb_prop. split; eauto using check_cover_sound. Qed.

Definition check_stability w L := check_rate w (if is_analogue L then 0 else 1) L.

Lemma check_stability_sound w L box : check_stability w L box = true -> throughout box (stable L).
Proof. apply check_rate_sound. Qed.

Definition check_decay w decay L box := is_analogue L &&& check_rate w (-2 * decay) L box.

Lemma check_decay_sound w decay L box : check_decay w decay L box = true -> throughout box (decay_above decay L).
Proof. intros [A [I B]%check_rate_sound]%andb_prop. split; auto. split; auto. Qed.

(** * Margins: the change is one more axis of the box *)

Definition check_change w L box lo hi :=
  lacks (map parameter box) change &&& check_stability w L (Range change lo hi :: box).

Lemma check_change_sound w L box lo hi p x : check_change w L box lo hi = true -> inside box p ->
  Q2R lo <= x <= Q2R hi -> stable L (with_change p x).
Proof.
  intros [Fresh%lacks_sound [_ S]%check_stability_sound]%andb_prop Inside X. apply S. intros r [<-|I]; [exact X|].
  unfold with_change. destruct (String.eqb_spec (parameter r) change) as [E|]; auto. destruct Fresh. rewrite <- E.
  now apply in_map.
Qed.

Definition check_signal signal L := all (fun d => among (names (signals (feedback d))) signal) (diagrams L).

Lemma check_signal_sound signal L : check_signal signal L = true -> has_signal signal L.
Proof. intros E d I. now apply (all_sound _ _ E), existsb_exists in I as (s & I & ->%String.eqb_eq). Qed.

(* A term without parameters. *)
Definition is_positive_term t := given x <- constant no_axes t; is_positive x.

Lemma is_positive_term_sound t : is_positive_term t = true -> 0 < value (fun _ => 0) (fun _ => 0) t.
Proof.
  unfold is_positive_term. destruct constant eqn:E; [|discriminate].
  rewrite (constant_sound (no_axes_sound _) _ _ _ E). apply is_positive_sound.
Qed.

Lemma power_sound p e t n : value p e (power t n) = value p e t ^ n.
Proof. induction n; simpl; [unfold Q2R; simpl; lra|congruence]. Qed.

Definition check_period dt d :=
  match clock d with Discrete => negb (Qle_bool dt 0) | Sampled own => Qeq_bool own dt | Analogue => false end.

Lemma check_period_sound dt d : check_period dt d = true -> has_period dt d.
Proof.
  unfold check_period, has_period. destruct (clock d); [|apply Qeq_bool_iff|easy].
  intros E. apply Qnot_le_lt. intros L%Qle_bool_iff. now rewrite L in E.
Qed.

Lemma nonnegative_sound x : Qle_bool 0 x = true -> 0 <= Q2R x.
Proof. intros L%Qle_bool_iff%Qreals.Qle_Rle. now rewrite Q2R_0 in L. Qed.

(* exp (- x) is at least (1 - x / n)^n. *)
Definition check_digital_decay (proof : Q * witness) (decay dt : Q) L box :=
  let (rate, w) := proof in
  let base := (Number 1 - decay * dt / Number 512)%term in
  all (check_period dt) (diagrams L) &&& is_positive_term base &&& is_positive_term (power base 1024 - rate)%term &&&
    check_rate w rate L box.

Lemma check_digital_decay_sound proof decay dt L box :
  check_digital_decay proof decay dt L box = true -> throughout box (has_decay decay dt L).
Proof.
  destruct proof as [rate w]. unfold check_digital_decay.
  assert (Count : INR 1024 = 1024) by now rewrite INR_IZR_INZ. revert Count. generalize 1024%nat. intros n Count.
  intros [[[Period Base%is_positive_term_sound]%andb_prop Reach%is_positive_term_sound]%andb_prop
          [Box Rate]%check_rate_sound]%andb_prop.
  split; auto. intros p Inside. split; [intros d I; apply check_period_sound, (all_sound _ _ Period _ I)|].
  exists rate. split; auto.
  cbn [value negative] in Reach. rewrite power_sound in Reach. cbn [value negative] in *.
  replace (Q2R (-1)) with (-1) in * by (unfold Q2R; simpl; lra).
  replace (Q2R 1) with 1 in * by (unfold Q2R; simpl; lra).
  replace (Q2R 512) with 512 in * by (unfold Q2R; simpl; lra). set (x := -1 * (Q2R decay * Q2R dt * / 512)) in *.
  replace (-2 * Q2R decay * Q2R dt) with (INR n * ln (exp x)) by (rewrite ln_exp, Count; unfold x; field).
  rewrite <- ln_pow, exp_ln by auto using pow_lt, exp_pos.
  pose proof (pow_incr (1 + x) (exp x) n (conj (Rlt_le _ _ Base) (exp_ineq1_le x))). lra.
Qed.

(* The factor reaches the decibels if 20 a / b does, and factor^b > 10^a. *)
Definition check_gain_margin (proof : Q * positive * positive * witness) decibels signal L box :=
  let '(factor, a, b, w) := proof in
  is_inhabited box &&& check_signal signal L &&& Qle_bool 0 decibels
  &&& is_above factor 0 &&& Qle_bool decibels (20 * (Zpos a # b))
  &&& is_positive_term (power factor (Pos.to_nat b) - power (Number 10) (Pos.to_nat a))%term
  &&& check_change w (changed (amplified signal (Param change)) L) box (/ factor) factor.

Lemma check_gain_margin_sound proof decibels signal L box :
  check_gain_margin proof decibels signal L box = true -> throughout box (has_gain_margin decibels signal L).
Proof.
  destruct proof as [[[factor a] b] w].
  intros [[[[[[Box%is_inhabited_sound Signal%check_signal_sound]%andb_prop Sign%nonnegative_sound]%andb_prop
     Positive%is_above_sound]%andb_prop Level%Qle_bool_iff%Qreals.Qle_Rle]%andb_prop
     Reach%is_positive_term_sound]%andb_prop Stable]%andb_prop.
  split; auto. intros p Inside. do 2 (split; auto). intros dB Within.
  apply (check_change_sound _ _ _ _ _ _ _ Stable Inside).
  rewrite Q2R_0 in Positive. cbn [value negative] in Reach. rewrite !power_sound in Reach. cbn [value] in Reach.
  replace (Q2R 10) with 10 in Reach by (unfold Q2R; simpl; lra).
  replace (Q2R (-1)) with (-1) in Reach by (unfold Q2R; simpl; lra).
  assert (Logs : ln (10 ^ Pos.to_nat a) < ln (Q2R factor ^ Pos.to_nat b)) by
    (apply ln_increasing; [apply pow_lt|]; lra).
  rewrite !ln_pow, !INR_IZR_INZ, !positive_nat_Z in Logs by lra.
  rewrite Qreals.Q2R_mult in Level. unfold Q2R at 2 3 in Level. cbn [Qnum Qden] in Level.
  assert (B : 0 < IZR (Zpos b)) by now apply IZR_lt.
  assert (Ten : 0 < ln 10) by (rewrite <- ln_1; apply ln_increasing; lra).
  assert (IZR (Zpos a) * / IZR (Zpos b) * ln 10 < ln (Q2R factor)) by
    (apply (Rmult_lt_reg_l _ _ _ B); field_simplify; lra).
  rewrite Qreals.Q2R_inv by (intros Z%Qreals.Qeq_eqR; rewrite Q2R_0 in Z; lra).
  rewrite <- (exp_ln _ Positive), <- exp_Ropp. split; left; apply exp_increasing; nra.
Qed.

(* The turn t stands for twice the angle of (1 - t) + j t. *)
Section Turn.
  Local Open Scope term_scope.
  Let t := Param change.
  Let r := Number 1 - t.
  Definition cosine := (r * r - t * t) / (r * r + t * t).
  Definition sine := Number 2 * r * t / (r * r + t * t).

  (* Taylor polynomials, in Horner's form: 1 - x^2/d1 (1 - x^2/d2 (...)). *)
  Definition series x := fold_right (fun d rest => Number 1 - x * x / Number d * rest) (Number 1).
  Definition sine_above x := x * series x [6; 20; 42; 72]%Q.
  Definition cosine_below x := series x [2; 12; 30; 56; 90]%Q.
End Turn.

Fixpoint factorial n := match n with O => 1%Z | S m => (Z.of_nat n * factorial m)%Z end.

Lemma factorial_sound n : INR (fact n) = IZR (factorial n).
Proof. induction n; auto. cbn [factorial]. now rewrite fact_simpl, mult_INR, mult_IZR, IHn, INR_IZR_INZ. Qed.

Ltac taylor := cbn [sum_f_R0 Nat.mul Nat.add]; rewrite !factorial_sound; simpl factorial.
Ltac numerals := cbn [value negative series fold_right]; repeat match goal with
  |- context [Q2R (?n # 1)] => replace (Q2R (n # 1)) with (IZR n) by (unfold Q2R; simpl; lra) end.

Lemma PI_below : PI <= 3.141593.
Proof.
  apply Rnot_lt_le. intros L. assert (P : 0 < cos 1.5707965) by (apply cos_gt_0; lra).
  destruct (pre_cos_bound 1.5707965 2) as [_ U]; try lra. revert U. unfold cos_approx, cos_term. taylor. lra.
Qed.

Lemma taylor_bounds p e x : 0 <= value p e x <= 3 / 2 ->
  sin (value p e x) <= value p e (sine_above x) /\ value p e (cosine_below x) <= cos (value p e x).
Proof.
  intros X. pose proof PI2_3_2. unfold sine_above, cosine_below. numerals. split.
  - eapply Rle_trans; [apply (sin_bound _ 1); lra|]. right. unfold sin_approx, sin_term. taylor. field.
  - eapply Rle_trans; [|apply (cos_bound _ 2); lra]. right. unfold cos_approx, cos_term. taylor. field.
Qed.

Lemma turn_of half most turn :
  0 <= half <= most -> most <= 3 / 2 -> 0 <= turn <= 1 -> (1 - turn) * sin most <= turn * cos most ->
  exists t, 0 <= t <= turn /\ forall p e, value (with_change p t) e cosine = cos (2 * half) /\
    value (with_change p t) e sine = sin (2 * half).
Proof.
  intros Half Most Turn Reach. pose proof PI2_3_2.
  assert (0 <= sin half) by (apply sin_ge_0; lra). assert (0 < cos half) by (apply cos_gt_0; lra).
  assert (sin half <= sin most) by (apply sin_incr_1; lra). assert (cos most <= cos half) by (apply cos_decr_1; lra).
  exists (sin half / (sin half + cos half)). split.
  - split; [apply Rle_mult_inv_pos; lra|]. apply (Rmult_le_reg_r (sin half + cos half)); [lra|]. field_simplify; nra.
  - intros p e. unfold cosine, sine. numerals. change (with_change p ?t change) with t. rewrite cos_2a, sin_2a.
    pose proof (sin2_cos2 half) as One. unfold Rsqr in One.
    assert (Unit : forall a, a = a / (sin half * sin half + cos half * cos half)) by (intros; rewrite One; field).
    split; symmetry; rewrite Unit at 1; field; nra.
Qed.

(* One witness is for the angles above zero, and one for those below. *)
Definition check_phase_margin (proof : Q * witness * witness) (degrees : Q) signal L box :=
  let '(turn, leading, lagging) := proof in
  let most := (degrees * (3141593 # 360000000))%Q in
  is_inhabited box &&& check_signal signal L &&& Qle_bool 0 degrees &&& Qle_bool most (3 # 2)
  &&& is_above turn 0 &&& is_above 1 turn
  &&& is_positive_term (turn * cosine_below most - (Number 1 - turn) * sine_above most)%term
  &&& check_change leading (changed (rotated signal cosine sine) L) box 0 turn
  &&& check_change lagging (changed (rotated signal cosine (negative sine)) L) box 0 turn.

Lemma check_phase_margin_sound proof degrees signal L box :
  check_phase_margin proof degrees signal L box = true -> throughout box (has_phase_margin degrees signal L).
Proof.
  destruct proof as [[turn leading] lagging]. unfold check_phase_margin.
  pose proof (Qreals.Q2R_mult degrees (3141593 # 360000000)) as Most. revert Most.
  generalize (degrees * (3141593 # 360000000))%Q.
  intros most Most [[[[[[[[Box%is_inhabited_sound Signal%check_signal_sound]%andb_prop
    Sign%nonnegative_sound]%andb_prop Small%Qle_bool_iff%Qreals.Qle_Rle]%andb_prop
     Low%is_above_sound]%andb_prop High%is_above_sound]%andb_prop Reach%is_positive_term_sound]%andb_prop
       Leading]%andb_prop Lagging]%andb_prop.
  split; auto. intros p Inside. do 2 (split; auto). intros angle Within.
  unfold Q2R at 3 in Most. unfold Q2R at 2 in Small. unfold Q2R at 2 in High. cbn [Qnum Qden] in *.
  rewrite Q2R_0 in Low.
  destruct (taylor_bounds (fun _ => 0) (fun _ => 0) most) as [Sine Cosine]; [cbn [value]; lra|].
  revert Reach Sine Cosine. generalize (sine_above most) (cosine_below most). intros above below. numerals.
  intros Reach Sine Cosine.
  assert (Angle : 0 <= Rabs angle <= Q2R degrees) by (split; [apply Rabs_pos|now apply Rabs_le]).
  pose proof PI_below. pose proof PI_RGT_0.
  destruct (turn_of (Rabs angle * PI / 360) (Q2R most) (Q2R turn)) as (t & T & Values); try nra.
  rewrite <- Q2R_0 in T. exists t, cosine. unfold Rabs in Values. destruct (Rcase_abs angle).
  - exists (negative sine). split; [|exact (check_change_sound _ _ _ _ _ _ _ Lagging Inside T)]. intros e.
    replace (angle * PI / 180) with (- (2 * (- angle * PI / 360))) by field. rewrite cos_neg, sin_neg.
    destruct (Values p e) as [<- <-]. generalize sine. intros. numerals. split; ring.
  - exists sine. split; [|exact (check_change_sound _ _ _ _ _ _ _ Leading Inside T)].
    replace (angle * PI / 180) with (2 * (angle * PI / 360)) by field. apply Values.
Qed.

(** * For exported files *)

Definition factors := list (table number * table number).

(* Coq reads machine words far faster than long numerals. The digits of a whole number are in base 10^18, lowest first.
  *)
Definition up (digits : list Uint63.int) :=
  fold_right (fun d higher => BigZ.add (BigZ.Pos (BigN.N0 d)) (BigZ.mul 1000000000000000000 higher)) BigZ.zero digits.
Definition down digits := BigZ.opp (up digits).
Definition divided (denominator : bigZ) : table bigZ -> table number := map (map (fun a => (a, denominator))).

(* The kernel runs the check once, at Qed. *)
Ltac computed := vm_cast_no_check (eq_refl true).
