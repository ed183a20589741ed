(* How a quadratic form of the state changes along a run, and the check that it falls. *)
From Certkit Require Export Solutions.

(** * The Lyapunov lemma *)

Section Lyapunov.
  Context {A} (ev : A -> R) (P : list (list A)) (n : nat) (Definite : definite n (fun x => form ev P x x)).
  Let V x := form ev P x x.

  Let bounded : exists top, 0 < top /\ forall x, V x <= top * size x.
  Proof.
    exists (Rabs (total ev P) + 1). pose proof (Rabs_pos (total ev P)). split; [lra|]. intros x.
    pose proof (form_bounded ev P x). pose proof (Rle_abs (V x)). pose proof (Rle_abs (total ev P)).
    pose proof (size_nonneg x). unfold V in *. nra.
  Qed.

  (* A strict inequality leaves room for a lower rate. *)
  Lemma room limit next : definite n (fun x => limit * V x - next x) ->
    exists rate, rate < limit /\ (0 < limit -> 0 <= rate) /\ forall x, (length x <= n)%nat -> next x <= rate * V x.
  Proof.
    intros (eps & E & F). destruct bounded as (top & T & B).
    assert (exists gap, 0 < gap /\ gap * top <= eps /\ (0 < limit -> gap <= limit)) as (gap & G & Small & Less).
    { assert (0 < eps / top) by now apply Rdiv_lt_0_compat. assert (eps / top * top = eps) by (field; lra).
      destruct (Rle_dec (eps / top) limit), (Rlt_dec 0 limit); try (exists (eps / top); lra). exists limit. nra. }
    exists (limit - gap). repeat split; try lra. intros x L. specialize (F x L). specialize (B x).
    pose proof (size_nonneg x). nra.
  Qed.

  (* V is between two multiples of the size. *)
  Lemma comparable : exists low C, 0 < low /\ forall x, (length x <= n)%nat -> low * size x <= V x <= low * C * size x.
  Proof.
    destruct Definite as (low & L & F), bounded as (top & _ & B). exists low, (top / low). split; auto.
    intros x X. replace (low * (top / low)) with top by (field; lra). split; [apply F, X|apply B].
  Qed.
End Lyapunov.

(** * Derivatives *)

Lemma nonincreasing f a b :
  a <= b -> (forall t, a <= t <= b -> exists d, derivable_pt_lim f t d /\ d <= 0) -> f b <= f a.
Proof.
  intros [L| ->] F; [|lra].
  assert (D : forall t, a <= t <= b -> derivable_pt f t).
  { intros t T. destruct (completeness (fun d => derivable_pt_lim f t d)) as [d [Upper Least]].
    - destruct (F t T) as (d & D & _). exists d. intros x X. right. eapply uniqueness_limite; eauto.
    - destruct (F t T) as (d & D & _). eauto.
    - exists d. destruct (F t T) as (x & X & _). replace d with x; auto.
      apply Rle_antisym; auto. apply Least. intros y Y. right. eapply uniqueness_limite; eauto. }
  destruct (MVT f id a b (fun t T => D t (conj (Rlt_le _ _ (proj1 T)) (Rlt_le _ _ (proj2 T))))
                (fun t _ => derivable_pt_id t) L) as (t & T & E).
  - intros t T. now apply derivable_continuous_pt, D.
  - intros t _. apply derivable_continuous_pt, derivable_pt_id.
  - destruct (F t) as (d & Dt & N); [lra|]. rewrite derive_pt_id, (derive_pt_eq_0 _ _ _ _ Dt) in E. unfold id in E. nra.
Qed.

Section Curve.
  Context {A B} (ev : A -> R) (f : R -> B -> R) (df : B -> R) (t : R).
  Let moving := Forall (fun b => derivable_pt_lim (fun s => f s b) t (df b)).

  Lemma dot_derivative row :
    forall l, moving l -> derivable_pt_lim (fun s => dot ev row (map (f s) l)) t (dot ev row (map df l)).
  Proof.
    induction row as [|a row IH]; intros l [|b m Db Dm]; try apply (derivable_pt_lim_const 0).
    exact (derivable_pt_lim_plus _ _ _ _ _ (derivable_pt_lim_scal _ (ev a) _ _ Db) (IH m Dm)).
  Qed.

  Lemma form_derivative M l : moving l -> forall m, moving m ->
    derivable_pt_lim (fun s => form ev M (map (f s) m) (map (f s) l)) t
                     (form ev M (map df m) (map (f t) l) + form ev M (map (f t) m) (map df l)).
  Proof.
    intros Dl. unfold form. induction M as [|row M IH]; intros ? [|b m Db Dm]; simpl;
      try (rewrite Rplus_0_r; apply (derivable_pt_lim_const 0)).
    eapply derivative_ext; [|intros; reflexivity|].
    - exact (derivable_pt_lim_plus _ _ _ _ _ (derivable_pt_lim_mult _ _ _ _ _ (dot_derivative row l Dl) Db) (IH m Dm)).
    - cbv beta. ring.
  Qed.
End Curve.

(** * Witnesses: nothing is assumed of them *)

(* A matrix that varies: a sum of terms, each times a matrix of numbers. *)
Definition varying := list (term * table number).

(* A form on what `between_samples` moves, as a polynomial in the time that is left of this piece of the sample.
   Its constant part is the form with which the next piece starts, and these are its other coefficients. *)
Record piece := Piece { duration : Q; coefficients : list varying }.

Definition is_empty {A} (l : list A) := match l with [] => true | _ => false end.
Lemma is_empty_sound {A} (l : list A) : is_empty l = true -> l = [].
Proof. now destruct l. Qed.

Definition same (a b : list string) := if list_eq_dec string_dec a b then true else false.
Lemma same_sound a b : same a b = true -> a = b.
Proof. unfold same. now destruct list_eq_dec. Qed.

Definition is_above (a b : Q) := negb (Qle_bool a b).
Lemma is_above_sound a b : is_above a b = true -> Q2R b < Q2R a.
Proof.
  intros E. apply Qreals.Qlt_Rlt, Qnot_le_lt. rewrite <- Qle_bool_iff. unfold is_above in E. now destruct Qle_bool.
Qed.

Lemma Q2R_0 : Q2R 0 = 0.
Proof. unfold Q2R; simpl; lra. Qed.

Section Check.
  Variable D : domain.

  Fixpoint matrix_of (w : varying) : option (table D) :=
    match w with
    | [] => Some []
    | (t, M) :: w => do c <- constant D t; do rest <- matrix_of w; Some (plus (scale c (map (map const) M)) rest)
    end.

  (* The derivative of the form G, if the derivative of x is A x. *)
  Definition along (A G : table D) := plus (gram A G) (product G A).

  Definition at_time (t : D) (G : list (table D)) := fold_right (fun M rest => plus M (scale t rest)) [] G.

  (* The derivative of a polynomial: (c + t g)' = g + t g'. *)
  Fixpoint derived (G : list (table D)) :=
    match G with [] | [_] => [] | _ :: g => merge plus g ([] :: derived g) end.

  (* The form with which the sample starts, if it ends with `last`. The pieces are listed from the end backwards. *)
  Fixpoint flow (n : nat) (A last : table D) (remaining : Q) (pieces : list piece) : option (table D) :=
    match pieces with
    | [] => if Qeq_bool remaining 0 then Some last else None
    | Piece h higher :: pieces =>
        do G <- each matrix_of higher;
        let fall := merge plus (derived (last :: G)) (map (fun M => scale minus_one (along A M)) (last :: G)) in
        if is_above h 0 &&& Qle_bool h remaining &&& on_interval D HALVINGS n 0 h fall
        then flow n A (at_time (rational h) (last :: G)) (Qred (remaining - h)) pieces else None
    end.

  (* A form of the state that is at least P at the next sample. *)
  Definition next_form d solved (P : table D) pieces : option (table D) :=
    let x := states (lines d) in
    match clock d with
    | Discrete => do A <- rows_of D solved x (terms (nexts (lines d))); Some (between P A A)
    | Sampled dt =>
        let z := names (slopes (between_samples d)) in
        do within <- solve D (between_samples d);
        do A <- motion D (between_samples d) within;
        do E <- rows_of D within z (map Signal x);
        do J <- rows_of D solved x (terms (just_after d));
        do F <- flow (length z) A (between P E E) dt pieces;
        if same (names (just_after d)) z then Some (between F J J) else None
    | Analogue => None
    end.

  Definition has_shape d :=
    all (check_defined D) (all_terms d) &&&
    all (fun mode => length mode =? length (nexts (plant d)))%nat (modes d) &&&
    match clock d with
    | Discrete => is_empty (slopes (lines d))
    | Sampled dt => is_above dt 0 &&& is_empty (nexts (plant d)) &&& is_empty (slopes (feedback d))
                    &&& can_move D (between_samples d) &&& same (names (just_after d))
                      (names (slopes (between_samples d)))
    | Analogue => is_empty (nexts (lines d)) &&& can_move D (lines d)
    end.

  Definition check_certain (limit : Q) d (P : table D) pieces :=
    let n := length (states (lines d)) in
    given solved <- solve D (lines d);
    given next <- match clock d with
                  | Analogue => do A <- motion D (lines d) solved; Some (along A P)
                  | _ => if is_above limit 0 then next_form d solved P pieces else None
                  end;
    has_shape d &&& is_empty (modes d) &&& is_definite D n P &&&
      is_definite D n (minus (scale (rational limit) P) next).

  Context {p ev} (H : models D p ev).

  Lemma along_sound lines solved A G run t : solve D lines = Some solved -> motion D lines solved = Some A ->
    obeys p lines run t -> let x s := map (run s) (names (slopes lines)) in
    derivable_pt_lim (fun s => form ev G (x s) (x s)) t (form ev (along A G) (x t) (x t)).
  Proof.
    intros S M [C Slopes] x. apply (rows_of_sound D H _ _ _ _ _ _ S M) in C. fold (x t) in C.
    assert (Moving : Forall (fun b => derivable_pt_lim (fun s => run s (fst b)) t (value p (run t) (snd b)))
      (slopes lines)).
    { apply Forall_forall. intros [s u]. apply Slopes. }
    eapply derivative_ext.
    - exact (form_derivative ev (fun s b => run s (fst b)) (fun b => value p (run t) (snd b)) t G _ Moving _ Moving).
    - intros s. unfold x. now rewrite map_map.
    - unfold along. rewrite (form_plus H), (form_gram H). unfold form. rewrite (image_product H), <- C.
      unfold x. now rewrite !map_map.
  Qed.

  Let polynomial G t x := horner (fun M => form ev M x x) t G.

  Lemma polynomial_plus t x G : forall F, polynomial (merge plus G F) t x = polynomial G t x + polynomial F t x.
  Proof. unfold polynomial. induction G; intros [|]; simpl; rewrite ?IHG, ?(form_plus H); ring. Qed.

  Lemma polynomial_derivative A (x : R -> list R) t ending G :
    (forall M, derivable_pt_lim (fun s => form ev M (x s) (x s)) t (form ev (along A M) (x t) (x t))) ->
    derivable_pt_lim (fun s => polynomial G (ending - s) (x s)) t
      (- polynomial (derived G) (ending - t) (x t) - polynomial (map (fun M => scale minus_one (along A M)) G)
        (ending - t) (x t)).
  Proof.
    intros Along. induction G as [|M G IH].
    - eapply derivative_ext; [apply (derivable_pt_lim_const 0)|easy|unfold polynomial; simpl; ring].
    - pose proof (derivable_pt_lim_minus _ _ _ _ _ (derivable_pt_lim_const ending t) (derivable_pt_lim_id t)) as Left.
      eapply derivative_ext; [exact
        (derivable_pt_lim_plus _ _ _ _ _ (Along M) (derivable_pt_lim_mult _ _ _ _ _ Left IH))|easy|].
      assert (forall s y, polynomial (derived (M :: G)) s y = polynomial G s y + s * polynomial (derived G) s y) as ->.
      { intros s y. destruct G as [|N G]; [unfold polynomial; simpl; ring|].
        change (derived (M :: N :: G)) with (merge plus (N :: G) ([] :: derived (N :: G))).
        rewrite polynomial_plus. unfold polynomial at 2. cbn [horner]. rewrite form_nil. unfold polynomial. ring. }
      unfold polynomial, minus_fct, fct_cte, id. cbn [map horner]. rewrite (form_scale H), (ev_minus_one H). ring.
  Qed.

  Lemma flow_sound n A (x : R -> list R) pieces : (forall t, length (x t) = n) -> forall last remaining first,
    (forall t M, 0 <= t <= Q2R remaining -> derivable_pt_lim (fun s => form ev M (x s) (x s)) t
      (form ev (along A M) (x t) (x t))) ->
    flow n A last remaining pieces = Some first ->
      form ev last (x (Q2R remaining)) (x (Q2R remaining)) <= form ev first (x 0) (x 0).
  Proof.
    intros Length. induction pieces as [|[h higher] pieces IH]; intros last remaining first Along; cbn [flow].
    - destruct Qeq_bool eqn:E; intros [= <-]. apply Qeq_bool_iff, Qreals.Qeq_eqR in E. rewrite E, Q2R_0. lra.
    - destruct each as [G|]; [|discriminate]. passed Tests. intros Rest.
      apply andb_prop in Tests as [[Long%is_above_sound Fits%Qle_bool_iff%Qreals.Qle_Rle]%andb_prop Falls].
      assert (Start : Q2R (Qred (remaining - h)) = Q2R remaining - Q2R h) by
        now rewrite (Qreals.Qeq_eqR _ _ (Qred_correct _)), Qreals.Q2R_minus.
      rewrite Q2R_0 in Long. apply IH in Rest; [|intros; apply Along; lra]. rewrite Start in Rest.
      assert (At : forall F y, form ev (at_time (rational h) F) y y = polynomial F (Q2R h) y).
      { unfold polynomial. induction F; intros; simpl; auto.
        now rewrite (form_plus H), (form_scale H), (ev_rational H), IHF. }
      rewrite At in Rest. eapply Rle_trans; [|exact Rest].
      pose proof (nonincreasing (fun s => polynomial (last :: G) (Q2R remaining - s) (x s)) (Q2R remaining - Q2R h)
        (Q2R remaining)) as N.
      cbv beta in N. replace (Q2R remaining - (Q2R remaining - Q2R h)) with (Q2R h) in N by ring.
      eapply Rle_trans; [|apply N; [lra|]]; [unfold polynomial; simpl; lra|]. intros t T.
      eexists. split; [apply (polynomial_derivative A); intros; apply Along; lra|].
      apply (on_interval_sound D H _ _ (Q2R remaining - t)) in Falls; [|rewrite Q2R_0; lra].
      apply (definite_nonneg _ _ (x t)) in Falls; [|now rewrite Length].
      pose proof polynomial_plus as Sum. unfold polynomial in *. rewrite Sum in Falls. lra.
  Qed.

  Lemma next_form_sound d solved P pieces N e next : solve D (lines d) = Some solved ->
    next_form d solved P pieces = Some N -> step p d e next -> form ev P next next <= form ev N (state d e) (state d e).
  Proof.
    intros S. unfold next_form, step, state.
    destruct (clock d) as [|dt|] eqn:Clock; [| |discriminate]; intros E [C Step].
    - destruct rows_of eqn:A; [|discriminate]. injection E as <-.
      rewrite (form_between H), <- (rows_of_sound D H _ _ _ _ _ _ S A C), Step. lra.
    - destruct (solve D (between_samples d)) as [within|] eqn:Inner; [|discriminate].
      destruct motion as [A|] eqn:Motion; [|discriminate].
      destruct (rows_of D within) as [Ends|] eqn:End_; [|discriminate].
      destruct (rows_of D solved) as [J|] eqn:Jump; [|discriminate]. destruct flow as [F|] eqn:Flow; [|discriminate].
      destruct same eqn:Same; [|discriminate]. injection E as <-. apply same_sound in Same.
      destruct Step as (during & Start & Obeys & ->).
      assert (0 <= Q2R dt) as Forward.
      { destruct pieces as [|[h higher] pieces]; cbn [flow] in Flow.
        - destruct Qeq_bool eqn:Z; [|discriminate]. apply Qeq_bool_iff, Qreals.Qeq_eqR in Z. rewrite Z, Q2R_0. lra.
        - destruct each; [|discriminate]. revert Flow. passed T. intros _.
          apply andb_prop in T as [[L%is_above_sound M%Qle_bool_iff%Qreals.Qle_Rle]%andb_prop _]. rewrite Q2R_0 in L.
          lra. }
      apply (flow_sound _ _ (fun t => map (during t) (names (slopes (between_samples d))))) in Flow.
      + rewrite (form_between H), <- (rows_of_sound D H _ _ _ _ _ _ S Jump C), <- Start, Same.
        rewrite (form_between H), <- (rows_of_sound D H _ _ _ _ _ _ Inner End_), map_map in Flow; [exact Flow|].
        apply Obeys. lra.
      + intros. apply map_length.
      + intros t M T. exact (along_sound _ _ _ M _ _ Inner Motion (Obeys t T)).
  Qed.

  Lemma has_shape_sound d solved : solve D (lines d) = Some solved -> has_shape d = true -> well_posed p d.
  Proof.
    intros S [[Defined Modes]%andb_prop Kinds]%andb_prop. split; [exact (solve_solvable D H _ _ S)|]. split; [|split].
    - intros t I. apply (check_defined_sound H), (all_sound _ _ Defined _ I).
    - intros mode I. apply Nat.eqb_eq, (all_sound _ _ Modes _ I).
    - unfold step. destruct (clock d); auto using is_empty_sound.
      + apply andb_prop in Kinds as [[[[Long Plant]%andb_prop Feedback]%andb_prop Moves]%andb_prop Same%same_sound].
        destruct (can_move_sound D H _ Moves) as [Solvable Runs]. apply is_above_sound in Long. rewrite Q2R_0 in Long.
        repeat (split; [solve [auto using is_empty_sound]|]). intros e C.
        destruct (Runs (map (value p e) (terms (just_after d)))) as (run & Start & Obeys).
        * apply (f_equal (@length _)) in Same. now rewrite !map_length in *.
        * eexists. split; auto. exists run. rewrite Same. auto.
      + apply andb_prop in Kinds as [Nexts%is_empty_sound Moves]. split; auto. intros e.
        unfold state, states. rewrite Nexts, app_nil_r. apply (can_move_sound D H _ Moves). now rewrite !map_length.
  Qed.

  Lemma check_certain_sound limit d P pieces : check_certain limit d P pieces = true -> rate_below limit (Certain d) p.
  Proof.
    unfold check_certain. destruct solve as [solved|] eqn:Solved; [|discriminate].
    match goal with |- (given _ <- ?next; _) = true -> _ => destruct next as [N|] eqn:Next_; [|discriminate] end.
    intros [[[Shape Calm%is_empty_sound]%andb_prop Positive%H]%andb_prop Falls%H]%andb_prop.
    pose proof (has_shape_sound _ _ Solved Shape) as Posed. split; [|split]; auto.
    destruct (room ev P (length (states (lines d))) (Q2R limit) (fun x => form ev N x x))
      as (rate & Below & Sign & Room).
    { apply (definite_scaled _ _ _ 1 Falls); [lra|]. intros. rewrite (form_minus H), (form_scale H), (ev_rational H).
      ring. }
    destruct (comparable ev P _ Positive) as (low & C & Low & Bounds). exists C, rate. split; auto.
    assert (Fits : forall e, (length (state d e) <= length (states (lines d)))%nat) by
      (intros; unfold state; now rewrite map_length).
    set (V e := form ev P (state d e) (state d e)).
    assert (Sizes : forall e e0 g, 0 <= g -> V e <= g * V e0 -> size (state d e) <= C * g * size (state d e0)).
    { intros e e0 g G L. destruct (Bounds _ (Fits e)), (Bounds _ (Fits e0)). apply (Rmult_le_reg_l low); auto.
      unfold V in L. nra. }
    assert (Digital : (if is_above limit 0 then next_form d solved P pieces else None) = Some N -> 0 <= rate /\
      forall run, (forall k, step p d (run k) (state d (run (S k)))) ->
      forall k, size (state d (run k)) <= C * rate ^ k * size (state d (run O))).
    { destruct is_above eqn:L; [|discriminate]. apply is_above_sound in L. rewrite Q2R_0 in L. specialize (Sign L).
      intros E. split; auto. intros run Steps k. apply Sizes; [now apply pow_le|]. induction k; simpl; [lra|].
      pose proof (next_form_sound _ _ _ _ _ _ _ Solved E (Steps k)). pose proof (Room _ (Fits (run k))). unfold V in *.
      nra. }
    destruct Posed as (_ & _ & _ & Kinds). destruct (clock d); auto. clear Digital.
    destruct motion as [A|] eqn:Motion; [|discriminate]. injection Next_ as <-.
    intros run Obeys t T. apply Sizes; [left; apply exp_pos|].
    assert (X : forall e, state d e = map e (names (slopes (lines d)))) by
      (intros; unfold state, states; now rewrite (proj1 Kinds), app_nil_r).
    assert (L : exp (- rate * t) * V (run t) <= exp (- rate * 0) * V (run 0)).
    { apply (nonincreasing (fun s => exp (- rate * s) * V (run s))); auto. intros s [Later _].
      pose proof (along_sound _ _ _ P _ _ Solved Motion (Obeys s Later)) as DV.
      pose proof (derivable_pt_lim_comp _ _ _ _ _ (derivable_pt_lim_scal _ (- rate) _ _ (derivable_pt_lim_id s))
        (derivable_pt_lim_exp _)) as DE.
      eexists. split; [eapply derivative_ext; [exact (derivable_pt_lim_mult _ _ _ _ _ DE DV)| |reflexivity]|].
      - intros u. unfold V. now rewrite X.
      - cbv beta. rewrite <- !X. unfold comp, mult_real_fct, id. pose proof (Room _ (Fits (run s))).
        pose proof (exp_pos (- rate * s)). nra. }
    rewrite Rmult_0_r, exp_0, Rmult_1_l in L. apply (Rmult_le_compat_l (exp (rate * t))) in L; [|left; apply exp_pos].
    rewrite <- Rmult_assoc, <- exp_plus in L. replace (rate * t + - rate * t) with 0 in L by ring. rewrite exp_0 in L.
    lra.
  Qed.
End Check.
