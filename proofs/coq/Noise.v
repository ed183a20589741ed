(* The check that the mean square falls, under lost packets and multiplicative noise. *)
From Certkit Require Export Laws Lyapunov.
From Coq Require Import Classical_Prop.

(** * The average over the cases *)

Lemma average_scale cases f g s : (forall d, f d = s * g d) -> average cases f = s * average cases g.
Proof. intros E. induction cases as [|c l IH]; simpl; rewrite ?IH, ?E; ring. Qed.

Lemma average_le cases f g :
  are_chances cases -> (forall d, In d (map snd cases) -> f d <= g d) -> average cases f <= average cases g.
Proof.
  intros [N _]. induction cases as [|c l IH]; simpl in *; intros L; [lra|].
  apply Rplus_le_compat; [apply Rmult_le_compat_l|]; auto.
Qed.

(** * The shape of a noise *)

Definition term_eq_dec (a b : term) : {a = b} + {a <> b}.
Proof. decide equality; auto using string_dec. decide equality; auto using Z.eq_dec, Pos.eq_dec. Defined.

(* Each mode has its entry, and what is seen only through modes is seen through these. *)
Definition fits noise (modes : grid) :=
  let is_row {A} (row : list A) := (length row =? length modes)%nat in
  let is_square (M : grid) := is_row M &&& all is_row M in
  match seen_only_through noise with
  | Some stated => if list_eq_dec (list_eq_dec term_eq_dec) stated modes then true else false
  | None => true
  end &&&
  match noise with
  | Known mean covariance => is_row mean &&& is_square covariance
  | Bounded bound => is_above bound 0
  | Learned set => is_square (second_moment set) &&&
      match mean_set set with Some (estimate, shape) => is_row estimate &&& is_square shape | None => true end
  end.

Lemma fits_sound noise modes p y e : fits noise modes = true ->
  shows p (seen_only_through noise) (fun a => weighed y (map (value p e) (nth a modes []))).
Proof.
  intros [E _]%andb_prop. destruct seen_only_through; [|exact I]. destruct list_eq_dec as [->|]; [|easy].
  now exists y, e.
Qed.

(** * The check *)

Definition symmetric_entry (W : nat -> nat -> term) a b := Times (Number 0.5) (Plus (W a b) (W b a)).

Section Check.
  Variable D : domain.

  Fixpoint mixed k (w : nat -> term) (M : nat -> table D) : option (table D) :=
    match k with
    | O => Some []
    | S k => do rest <- mixed k w M; do c <- constant D (w k); Some (plus rest (scale c (M k)))
    end.

  (* The sum of W[a, b] M[a]' P M[b], over a < j and b < k. *)
  Fixpoint paired j k W (P : table D) (M : nat -> table D) : option (table D) :=
    match j with
    | O => Some []
    | S j => do rest <- paired j k W P M; do N <- mixed k (symmetric_entry W j) M; Some (plus rest (between P (M j) N))
    end.

  (* That P(x, y) + P(y, x) <= F(x, x) + G(y, y), for x of n entries and y of m. *)
  Definition separates n m (P F G : table D) :=
    let X := eye n in
    let Y := Nat.iter n (map (cons zero)) (eye m) in
    is_definite D (n + m) (minus (plus (between F X X) (between G Y Y)) (plus (between P X Y) (between P Y X))).

  Variables (noise : noise) (share : Q) (P F G : table D) (pieces : list piece).
  Let bound := enclosing share noise.

  (* A form of the state that is at least the mean of P at the next sample. *)
  Definition noisy_form d solved : option (table D) :=
    let x := states (lines d) in
    let k := length (modes d) in
    let m := length (nexts (plant d)) in
    match clock d with
    | Discrete =>
        do calm <- rows_of D solved x (terms (nexts (lines d)));
        do listed <- each (rows_of D solved x) (modes d);
        let M a := nth a listed [] in
        do shift <- mixed k (centre bound) M;
        let A := plus calm shift in
        do scatter <- paired k k (spread bound) P M;
        do error <- match mean_error bound with
                    | None => Some []
                    | Some E =>
                        do part <- paired k k E G M;
                        if (length A =? length x)%nat &&& is_definite D m G &&& separates (length x) m P F G
                        then Some (plus (between F A A) part) else None
                    end;
        Some (plus (plus (between P A A) scatter) error)
    | _ => None
    end.

  Definition case_form all_states d :=
    do solved <- solve D (lines d);
    if has_shape D d &&& same (states (lines d)) all_states &&& fits noise (modes d)
    then if is_empty (modes d) then next_form D d solved P pieces else noisy_form d solved else None.

  Fixpoint expected all_states (cases : list (Q * diagram)) : option (table D) :=
    match cases with
    | [] => Some []
    | (chance, d) :: cases =>
        do N <- case_form all_states d; do rest <- expected all_states cases;
          Some (plus (scale (rational chance) N) rest)
    end.

  Definition check_random (limit : Q) cases :=
    let all_states := hd [] (map (fun c => states (lines (snd c))) cases) in
    let n := length all_states in
    given next <- expected all_states cases;
    all (fun c => Qle_bool 0 (fst c)) cases &&& Qeq_bool (fold_right Qplus 0%Q (map fst cases)) 1
    &&& negb (is_analogue (Random cases noise)) &&& is_above share 0 &&& is_above limit 0
    &&& is_definite D n P &&& is_definite D n (minus (scale (rational limit) P) next).

  Context {p ev} (H : models D p ev).
  Let weights W := numbers_of p (symmetric_entry W).

  Lemma mixed_sound w M x k : forall N, mixed k w M = Some N ->
    image ev N x = mix k (fun a => fixed p (w a)) (fun a => image ev (M a) x).
  Proof.
    induction k as [|k IH]; simpl; intros N E; succeeded; auto. rewrite (image_plus H), (image_scale H), (IH _ eq_refl).
    unfold fixed. erewrite (constant_sound H _ (w k)); eauto.
  Qed.

  Lemma paired_sound k W X M x N : paired k k W X M = Some N ->
    form ev N x x = pairing k (weights W) (fun a b => form ev X (image ev (M a) x) (image ev (M b) x)).
  Proof.
    unfold pairing. generalize k at 1 3. intros j. revert N. induction j as [|j IH]; cbn [paired sum]; intros N E.
    - now injection E as <-.
    - destruct paired; [|discriminate]. destruct mixed eqn:Row; [|discriminate]. injection E as <-.
      now rewrite (form_plus H), (form_between H), (IH _ eq_refl), (mixed_sound _ _ _ _ _ Row), form_mix_right.
  Qed.

  Lemma weights_sound k W : (forall a b, weights W a b = weights W b a) /\
    forall c, quadratic k (weights W) c = quadratic k (numbers_of p W) c.
  Proof.
    split; [intros; unfold weights, numbers_of, fixed; simpl; ring|]. intros c.
    rewrite (quadratic_linear k _ (numbers_of p W) (fun a b => numbers_of p W b a) (/2) (/2)).
    - rewrite (quadratic_transposed k (numbers_of p W)). lra.
    - intros. unfold weights, numbers_of, fixed; simpl. unfold Q2R at 1; simpl. field.
  Qed.

  Lemma separates_sound x y : separates (length x) (length y) P F G = true ->
    form ev P x y + form ev P y x <= form ev F x x + form ev G y y.
  Proof.
    unfold separates. intros E%(is_definite_sound H).
    apply (definite_nonneg _ _ (x ++ y)) in E; [|now rewrite app_length].
    cbv beta in E. rewrite (form_minus H), !(form_plus H), !(form_between H) in E.
    assert (First : forall a b, image ev (eye (length a)) (a ++ b) = a).
    { induction a; intros; simpl; auto. rewrite (image_shifted H), IHa, (ev_one H). f_equal. ring. }
    assert (Second : image ev (Nat.iter (length x) (map (cons zero)) (eye (length y))) (x ++ y) = y).
    { clear E. induction x; simpl; [|now rewrite (image_shifted H)]. rewrite <- (app_nil_r y) at 2. apply First. }
    rewrite First, Second in E. lra.
  Qed.

  Lemma noisy_form_sound d solved N w x : solve D (lines d) = Some solved -> noisy_form d solved = Some N ->
    well_posed p d -> fits noise (modes d) = true -> modes d <> [] ->
    encloses p (length (modes d)) (seen_only_through noise) bound w ->
    definite (length (states (lines d))) (fun x => form ev P x x) ->
    (exists e, consistent p (lines d) e /\ state d e = x) ->
    exists next m, (forall z y, noisy_step p d z x y -> y = next z) /\
      has_mean w (fun o => form ev P (next (draw w o)) (next (draw w o))) m /\ m <= form ev N x x.
  Proof.
    intros Solved E (_ & _ & Shape & _) Fits Some_ (bias & U & Moments & Even & Spread & Error) Positive (e0 & C0 & X0).
    unfold noisy_form in E. set (k := length (modes d)) in *. set (m := length (nexts (plant d))) in *.
    destruct (clock d) eqn:Clock; try discriminate. destruct rows_of as [calm|] eqn:Calm; [|discriminate].
    destruct each as [listed|] eqn:Listed; [|discriminate]. destruct mixed as [shift|] eqn:Shift; [|discriminate].
    destruct (paired k k (spread bound)) as [scatter|] eqn:Scatter; [|discriminate].
    set (v a := image ev (nth a listed []) x). set (middle := image ev (plus calm shift) x).
    set (u (z : nat -> R) a := z a - fixed p (centre bound a)).
    assert (Modes : forall e a, consistent p (lines d) e -> state d e = x ->
                    map (value p e) (nth a (modes d) []) = v a).
    { intros e a C <-. unfold v. rewrite <- (map_nth (map (value p e))), <- (map_nth (fun M => image ev M (state d e))).
      f_equal. revert Listed. apply each_sound. intros ts M E'. exact (rows_of_sound D H _ _ _ _ _ _ Solved E' C). }
    assert (Lengths : forall a, (a < k)%nat -> length (v a) = m).
    { intros a A. rewrite <- (Modes e0), map_length by auto. now apply Shape, nth_In. }
    assert (Weighed : forall W X V part, paired k k W X (fun a => nth a listed []) = Some part ->
      definite m (fun x => form ev X x x) -> (forall a b, V a b = V b a) ->
      (forall c, shows p (seen_only_through noise) c -> quadratic k V c <= quadratic k (numbers_of p W) c) ->
      pairing k V (fun a b => form ev X (v a) (v b)) <= form ev part x x).
    { intros W X V part Part Definite%definite_cells Symmetric Below. rewrite (paired_sound _ _ _ _ _ _ Part).
      destruct (weights_sound k W) as [Also Same]. apply (pairing_le ev k m); auto. intros y c. rewrite Same.
      apply Below. replace c with (fun a => weighed y (map (value p e0) (nth a (modes d) []))); [now apply fits_sound|].
      apply FunctionalExtensionality.functional_extensionality. intros. now rewrite Modes. }
    set (cross a := form ev P middle (v a) + form ev P (v a) middle). set (GP a b := form ev P (v a) (v b)).
    assert (Cross : forall c,
      form ev P middle (mix k c v) + form ev P (mix k c v) middle = sum k (fun a => c a * cross a)).
    { intros c. rewrite form_mix_right, form_mix_left, <- (Rmult_1_l (sum k _)),
        <- (Rmult_1_l (sum k (fun a => c a * form ev P (v a) _))).
      symmetry. apply sum_linear. intros. unfold cross. ring. }
    exists (fun z => merge Rplus (image ev calm x) (mix k z v)).
    exists (form ev P middle middle + sum k (fun a => bias a * cross a) + pairing k U GP). split; [|split].
    - intros z y (e & still & X & [C Step] & ->). rewrite Clock in Step.
      rewrite Step, (rows_of_sound D H _ _ _ _ _ _ Solved Calm C). f_equal; [now rewrite <- X|]. apply mix_ext. auto.
    - pose proof (mean_plus w _ _ _ _ (mean_constant w (form ev P middle middle)) (mean_inner w Moments cross)) as M.
      apply (mean_of w _ _ _ _ (mean_plus w _ _ _ _ M (mean_pairing w Moments GP))); auto. intros o.
      generalize (draw w o). intros z. set (y := merge Rplus _ _).
      assert (Parts : forall f, sum k (fun a => z a * f a)
                      = 1 * sum k (fun a => fixed p (centre bound a) * f a) + 1 * sum k (fun a => u z a * f a)).
      { intros f. apply sum_linear. intros. unfold u. ring. }
      assert (Both : forall r, form ev P y r = form ev P middle r + form ev P (mix k (u z) v) r /\
                               form ev P r y = form ev P r middle + form ev P r (mix k (u z) v)).
      { intros r. unfold y, middle. rewrite (image_plus H), (mixed_sound _ _ _ _ _ Shift).
        rewrite !form_merge_left, !form_merge_right, !form_mix_left, !form_mix_right, !Parts. unfold v. split; ring. }
      rewrite (proj1 (Both y)), !(proj2 (Both _)), form_mix. specialize (Cross (u z)). unfold GP, u in *. lra.
    - assert (pairing k U GP <= form ev scatter x x).
      { apply (Weighed _ _ _ _ Scatter); auto. destruct Positive as (eps & Above & Large). exists eps. split; auto.
        intros y L. apply Large. unfold m in L. unfold states, lines, nexts in *.
        rewrite flat_map_app, map_app, !app_length, !map_length. lia. }
      destruct (mean_error bound) as [error|].
      + destruct (paired k k error) as [part|] eqn:Part; [|discriminate].
        match type of E with context [if ?tests then Some _ else None] => destruct tests eqn:Tests; [|discriminate] end.
        injection E as <-. apply andb_prop in Tests as [[Rows%Nat.eqb_eq Definite%H]%andb_prop Apart].
        assert (Length : length (mix k bias v) = m).
        { rewrite (mix_length _ _ m) by auto. unfold k. now destruct (modes d). }
        rewrite <- Rows, <- (map_length (fun row => dot ev row x)), <- Length in Apart.
        apply separates_sound in Apart. change (map _ (plus calm shift)) with middle in Apart.
        rewrite Cross, form_mix in Apart.
        pose proof (Weighed _ _ (square bias) _ Part Definite (fun a b => Rmult_comm _ _) Error).
        rewrite !(form_plus H), !(form_between H). fold middle. lra.
      + injection E as <-. rewrite !(form_plus H), (form_between H), form_nil, sum_zero; [fold middle; lra|].
        intros a A. rewrite Error by auto. ring.
  Qed.

  Lemma noisy_step_length d w x y : well_posed p d -> noisy_step p d w x y -> length y = length (states (lines d)).
  Proof.
    intros (_ & _ & Shape & Kinds) (e & z & _ & [_ Step] & ->).
    rewrite merge_length, (mix_length _ _ (length (nexts (plant d)))) by
      (intros; rewrite map_length; now apply Shape, nth_In).
    assert (length (nexts (plant d)) <= length (states (lines d)))%nat.
    { unfold states, lines, nexts. rewrite flat_map_app, map_app, !app_length, !map_length. lia. }
    enough (length z = length (states (lines d))) by (destruct (_ =? _)%nat; lia).
    destruct (clock d); [|destruct Step as (during & _ & _ & ->); apply map_length|easy].
    unfold states. rewrite Step, Kinds. simpl. now rewrite !map_length.
  Qed.

  Lemma case_form_shape all_states d N : case_form all_states d = Some N ->
    well_posed p d /\ states (lines d) = all_states.
  Proof.
    unfold case_form. destruct solve eqn:Solved; [|discriminate]. passed T. intros _.
    apply andb_prop in T as [[Shape Same%same_sound]%andb_prop _]. eauto using has_shape_sound.
  Qed.

  (* If f is at most g P after each outcome, then its mean is at most g N before. *)
  Lemma case_form_sound all_states d N w x f m g : case_form all_states d = Some N -> 0 < Q2R share ->
    allows p (length (modes d)) noise w -> definite (length all_states) (fun x => form ev P x x) -> 0 <= g ->
    has_mean w f m -> (forall o, exists y, noisy_step p d (draw w o) x y /\ f o <= g * form ev P y y) ->
    m <= g * form ev N x x.
  Proof.
    intros E Share Allowed Positive G0 Mean Later. destruct (case_form_shape _ _ _ E) as (Posed & <-).
    revert E. unfold case_form. destruct solve as [solved|] eqn:Solved; [|discriminate]. passed T.
    apply andb_prop in T as [_ Fits]. destruct is_empty eqn:Calm; intros E.
    - apply (mean_monotone w _ _ _ _ Mean (mean_constant w _)). intros o.
      destruct (Later o) as (y & (e & z & <- & Step & ->) & L).
      rewrite (is_empty_sound _ Calm) in L. pose proof (next_form_sound D H _ _ _ _ _ _ _ Solved E Step).
      replace (merge _ z _) with z in L by now destruct z. nra.
    - destruct (noisy_form_sound d solved N w x) as (next & n & Next_ & Of_next & Below); auto.
      + intros Z. now rewrite Z in Calm.
      + now apply enclosing_sound.
      + apply NNPP. intros None_. apply (has_outcome w). intros o. apply None_.
        destruct (Later o) as (y & (e & z & X & [C _] & _) & _). eauto.
      + apply Rle_trans with (n * g); [|nra]. apply (mean_monotone w _ _ _ _ Mean (mean_times w _ _ g Of_next)).
        intros o. destruct (Later o) as (y & ->%Next_ & L). lra.
  Qed.

  Lemma expected_sound all_states cases : forall N, expected all_states cases = Some N ->
    (forall d, In d (map snd cases) -> exists M, case_form all_states d = Some M) /\
    forall x, form ev N x x =
      average cases (fun d => match case_form all_states d with Some M => form ev M x x | None => 0 end).
  Proof.
    induction cases as [|[chance d] cases IH]; simpl; intros N E; [injection E as <-; easy|].
    destruct (case_form all_states d) eqn:Case; [|discriminate]. succeeded. destruct (IH _ eq_refl) as [Each Sum].
    split.
    - intros other [<-|]; eauto.
    - intros. now rewrite (form_plus H), (form_scale H), (ev_rational H), Sum.
  Qed.

  Lemma check_random_sound limit cases : check_random limit cases = true -> rate_below limit (Random cases noise) p.
  Proof.
    unfold check_random. generalize (hd [] (map (fun c => states (lines (snd c))) cases)). intros all_states.
    destruct expected as [N|] eqn:E; [|discriminate]. apply expected_sound in E as [Each Sum].
    intros [[[[[[Signs Whole]%andb_prop Digital%negb_true_iff]%andb_prop Share%is_above_sound]%andb_prop
      Limit%is_above_sound]%andb_prop Positive%H]%andb_prop Falls%H]%andb_prop.
    rewrite Q2R_0 in Limit, Share. assert (Chances : are_chances cases).
    { split.
      - intros c I. rewrite <- Q2R_0. apply Qreals.Qle_Rle, Qle_bool_iff, (all_sound _ _ Signs _ I).
      - apply Qeq_bool_iff, Qreals.Qeq_eqR in Whole. transitivity (Q2R 1); [|unfold Q2R; simpl; lra].
        rewrite <- Whole. clear.
        induction cases; simpl; rewrite ?Q2R_0, ?Qreals.Q2R_plus, ?IHcases; ring. }
    split; [|split]; auto. exists all_states. split; [intros d [M E]%Each; exact (case_form_shape _ _ _ E)|].
    destruct (room ev P (length all_states) (Q2R limit) (fun x => form ev N x x)) as (rate & Below & Sign & Room).
    { apply (definite_scaled _ _ _ 1 Falls); [lra|]. intros. rewrite (form_minus H), (form_scale H), (ev_rational H).
      ring. }
    destruct (comparable ev P _ Positive) as (low & C & Low & Bounds). specialize (Sign Limit). exists C, rate.
    split; auto.
    assert (Powers : forall k, 0 <= rate ^ k / low) by (intros; apply Rle_mult_inv_pos; auto using pow_le).
    assert (Main : forall k x m, length x = length all_states -> mean_square_reaches p cases noise k x m ->
                   m <= rate ^ k / low * form ev P x x).
    { induction k as [|k IH]; intros x m L; cbn [mean_square_reaches].
      - intros M. apply (Rle_trans _ _ _ M), (Rmult_le_reg_l low); auto. destruct (Bounds x) as [B _]; [lia|]. simpl.
        field_simplify; lra.
      - intros (in_case & -> & Steps). apply Rle_trans with (rate ^ k / low * form ev N x x).
        + rewrite Sum. erewrite <- average_scale by (intros; reflexivity). apply average_le; auto. intros d I.
          destruct (Each d I) as [M E], (Steps d I) as (w & later & Allowed & Mean & Later). rewrite E.
          apply (case_form_sound all_states d M w x later); auto. intros o. destruct (Later o) as (y & Step & Rest).
          exists y. split; auto. apply IH; auto. destruct (case_form_shape _ _ _ E) as (Posed & <-).
          eapply noisy_step_length; eauto.
        + specialize (Room x ltac:(lia)). specialize (Powers k). simpl. unfold Rdiv in *. nra. }
    intros k x m L M. eapply Rle_trans; [eauto|]. destruct (Bounds x) as [_ B]; [lia|].
    eapply Rle_trans; [apply Rmult_le_compat_l, B; auto|]. right. field. lra.
  Qed.
End Check.
