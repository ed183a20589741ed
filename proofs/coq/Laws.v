(* From each kind of noise to one bound on its moments; and the check that some law is allowed. *)
From Certkit Require Export Sums.

(** * Means *)

Section Means.
  Variable w : law.

  Lemma mean_of f g m n : has_mean w f m -> (forall o, f o = g o) -> m = n -> has_mean w g n.
  Proof. intros M E%FunctionalExtensionality.functional_extensionality <-. now rewrite <- E. Qed.

  Lemma mean_unique f m n : has_mean w f m -> has_mean w f n -> m = n.
  Proof. intros M N. apply Rle_antisym; eapply mean_monotone; eauto using Rle_refl. Qed.

  Lemma mean_plus f g m n : has_mean w f m -> has_mean w g n -> has_mean w (fun o => f o + g o) (m + n).
  Proof. intros M N. apply (mean_of _ _ _ _ (mean_linear w _ _ _ _ 1 1 M N)); intros; ring. Qed.

  Lemma mean_times f m s : has_mean w f m -> has_mean w (fun o => f o * s) (m * s).
  Proof. intros M. apply (mean_of _ _ _ _ (mean_linear w _ _ _ _ s 0 M M)); intros; ring. Qed.

  Lemma mean_sum k f m : (forall a, (a < k)%nat -> has_mean w (fun o => f o a) (m a)) ->
    has_mean w (fun o => sum k (f o)) (sum k m).
  Proof. induction k; simpl; intros M; [apply mean_constant|apply mean_plus]; auto. Qed.

  Lemma has_outcome : ~ (outcome w -> False).
  Proof.
    intros Empty. enough (1 <= 0) by lra.
    apply (mean_monotone w _ _ _ _ (mean_constant w 1) (mean_constant w 0)). intros []%Empty.
  Qed.

  (* The k entries of v have the mean mu and the second moment W. *)
  Definition has_moments k (v : outcome w -> nat -> R) mu W := forall a b, (a < k)%nat -> (b < k)%nat ->
    has_mean w (fun o => v o a) (mu a) /\ has_mean w (fun o => v o a * v o b) (W a b).

  Context {k v mu W} (Moments : has_moments k v mu W).

  Lemma mean_inner c : has_mean w (fun o => sum k (fun a => v o a * c a)) (sum k (fun a => mu a * c a)).
  Proof. apply mean_sum. intros a A. apply mean_times, (Moments a a A A). Qed.

  Lemma mean_pairing G : has_mean w (fun o => pairing k (square (v o)) G) (pairing k W G).
  Proof. apply mean_sum. intros a A. apply mean_sum. intros b B. apply mean_times, (Moments a b A B). Qed.

  Lemma mean_square_along c : has_mean w (fun o => sum k (fun a => c a * v o a) ^ 2) (quadratic k W c).
  Proof.
    apply (mean_of _ _ _ _ (mean_pairing (square c))); [|apply pairing_comm].
    intros. rewrite pairing_comm. apply pairing_squares.
  Qed.

  Lemma square_of_mean c : sum k (fun a => c a * mu a) ^ 2 <= quadratic k W c.
  Proof.
    set (m := sum k (fun a => c a * mu a)). set (z o := sum k (fun a => c a * v o a)).
    assert (Z : has_mean w z m) by (apply (mean_of _ _ _ _ (mean_inner c)); intros; apply sum_ext; intros; ring).
    enough (2 * m * m + - m * m <= quadratic k W c) by lra.
    rewrite <- (Rmult_1_r (- m * m)). rewrite (Rmult_assoc (- m) m 1), (Rmult_1_r m).
    apply (mean_monotone w _ _ _ _ (mean_linear w _ _ _ _ (2 * m) (- m) Z (mean_constant w m)) (mean_square_along c)).
    intros o. fold (z o). pose proof (Rle_0_sqr (z o - m)) as S. unfold Rsqr in S. lra.
  Qed.

  Definition symmetrised (M : nat -> nat -> R) a b := (M a b + M b a) / 2.

  Lemma symmetrised_moment a b : (a < k)%nat -> (b < k)%nat -> symmetrised W a b = W a b.
  Proof.
    intros A B. enough (W b a = W a b) by (unfold symmetrised; lra).
    apply (mean_unique (fun o => v o a * v o b)); [|apply (Moments a b A B)].
    apply (mean_of _ _ _ _ (proj2 (Moments b a B A))); intros; ring.
  Qed.

  Definition about (z : nat -> R) a b := symmetrised W a b - mu a * z b - z a * mu b + z a * z b.

  Lemma moments_about z : has_moments k (fun o a => v o a - z a) (fun a => mu a - z a) (about z).
  Proof.
    intros a b A B. destruct (Moments a b A B) as [First Second], (Moments b a B A) as [Other _]. split.
    - apply (mean_plus _ _ _ _ First (mean_constant w _)).
    - pose proof (mean_plus _ _ _ _ Second (mean_linear w _ _ _ _ (- z b) (- z a) First Other)) as M.
      apply (mean_of _ _ _ _ (mean_plus _ _ _ _ M (mean_constant w (z a * z b)))); intros; [ring|].
      unfold about. rewrite symmetrised_moment by auto. ring.
  Qed.

  Lemma quadratic_about z c : let m := sum k (fun a => c a * mu a) in let n := sum k (fun a => c a * z a) in
    quadratic k (about z) c = quadratic k W c - 2 * m * n + n * n.
  Proof.
    cbv zeta. rewrite (quadratic_linear k _ (fun a b => W a b - mu a * z b) (fun a b => z a * (z b - mu b)) 1 1),
      (quadratic_linear k _ W (fun a b => mu a * z b) 1 (-1)), !quadratic_outer,
      (sum_linear k (fun a => c a * (z a - mu a)) (fun a => c a * z a) (fun a => c a * mu a) 1 (-1));
      intros; unfold about; rewrite ?symmetrised_moment by auto; ring.
  Qed.
End Means.

(** * One bound for every kind of noise *)

(* With v = w - centre: E[v v'] <= spread, and E[v] E[v]' <= mean_error. Without a mean_error, E[v] = 0. *)
Record enclosure := { centre : nat -> term; spread : nat -> nat -> term; mean_error : option (nat -> nat -> term) }.

Definition term_at (row : list term) a := nth a row (Number 0).
Definition term_in (M : grid) a := term_at (nth a M []).

(* Any share t > 0 will do: it weighs the estimate of the mean against its error (proofs/uncertain_mean.md). *)
Definition enclosing (t : Q) noise :=
  let about_zero M := {| centre _ := Number 0; spread := M; mean_error := Some M |} in
  match noise with
  | Known mean covariance => {| centre := term_at mean; spread := term_in covariance; mean_error := None |}
  | Bounded r => about_zero (fun a b => if (a =? b)%nat then Times (Number r) (Number r) else Number 0)
  | Learned set =>
      match mean_set set with
      | None => about_zero (term_in (second_moment set))
      | Some (estimate, shape) => {|
          centre := term_at estimate;
          spread a b := Plus (term_in (second_moment set) a b) (Plus
            (Times (Plus (Number t) (Number (-1))) (Times (term_at estimate a) (term_at estimate b)))
            (Times (Inverse (Number t)) (term_in shape a b)));
          mean_error := Some (term_in shape) |}
      end
  end.

Definition seen_only_through noise := match noise with Learned set => seen_through set | _ => None end.

Section Enclosure.
  Variables (p : values) (k : nat).

  Definition fixed := value p (fun _ => 0).
  Definition numbers_of (M : nat -> nat -> term) a b := fixed (M a b).

  Definition encloses through bound (w : law) := exists bias U,
    has_moments w k (fun o a => draw w o a - fixed (centre bound a)) bias U /\ (forall a b, U a b = U b a) /\
    (forall c, shows p through c -> quadratic k U c <= quadratic k (numbers_of (spread bound)) c) /\
    match mean_error bound with
    | None => forall a, (a < k)%nat -> bias a = 0
    | Some M => forall c, shows p through c -> quadratic k (square bias) c <= quadratic k (numbers_of M) c
    end.

  Lemma fixed_zero : fixed (Number 0) = 0.
  Proof. unfold fixed, Q2R; simpl. unfold Q2R; simpl. lra. Qed.

  Lemma encloses_about_zero through M w mu W : has_moments w k (draw w) mu W ->
    (forall c, shows p through c -> quadratic k W c <= quadratic k (numbers_of M) c) ->
    encloses through {| centre _ := Number 0; spread := M; mean_error := Some M |} w.
  Proof.
    intros Moments Below. do 2 eexists. split; [apply (moments_about w Moments)|]. cbn [centre spread mean_error].
    rewrite fixed_zero. split; [intros; unfold about, symmetrised; lra|].
    split; intros c C%Below; (eapply Rle_trans; [|exact C]).
    - rewrite (quadratic_about w Moments), (sum_zero k (fun a => c a * 0)); intros; lra.
    - eapply Rle_trans; [|apply (square_of_mean w Moments)]. unfold square. rewrite quadratic_outer.
      rewrite (sum_ext k _ (fun a => c a * mu a)); intros; lra.
  Qed.

  Lemma quadratic_diagonal r c :
    quadratic k (fun a b => if (a =? b)%nat then r else 0) c = r * sum k (fun a => c a * c a).
  Proof.
    apply sum_scale. intros a A. rewrite <- (sum_only k a (fun b => r * (c a * c b)) A). apply sum_ext. intros b _.
    unfold only. rewrite Nat.eqb_sym. destruct (b =? a)%nat; ring.
  Qed.

  Lemma enclosing_sound t noise w :
    0 < Q2R t -> allows p k noise w -> encloses (seen_only_through noise) (enclosing t noise) w.
  Proof.
    intros Share (mu & W & Moments & Stated). change (has_moments w k (draw w) mu W) in Moments.
    assert (Symmetric : forall z a b, @about mu W z a b = @about mu W z b a)
      by (intros; unfold about, symmetrised; lra).
    destruct noise as [mean covariance|r|set]; cbn [enclosing seen_only_through].
    - destruct Stated as [Mean Below]. do 2 eexists. split; [apply (moments_about w Moments)|]. split; auto. split.
      + intros c C%Below. eapply Rle_trans; [right|exact C]. apply quadratic_ext. intros a b A B. unfold about.
        rewrite (symmetrised_moment w Moments), !Mean by auto. unfold entry, fixed, centre, term_at. ring.
      + intros a A. rewrite Mean by auto. apply Rminus_diag_eq, eq_refl.
    - apply (encloses_about_zero _ _ _ _ _ Moments). intros c _.
      rewrite (quadratic_ext k (numbers_of _) (fun a b => if (a =? b)%nat then Q2R r * Q2R r else 0)),
        quadratic_diagonal by (intros; unfold numbers_of; destruct (a =? b)%nat; auto using fixed_zero).
      apply (mean_monotone w _ _ _ _ (mean_square_along w Moments c) (mean_constant w _)). intros o.
      eapply Rle_trans; [apply cauchy_schwarz|]. rewrite Rmult_comm. apply Rmult_le_compat_r, Stated.
      clear. induction k; simpl; nra.
    - destruct Stated as [Second Mean].
      destruct (mean_set set) as [[estimate shape]|]; [|now apply (encloses_about_zero _ _ _ _ _ Moments)].
      specialize (Mean _ _ eq_refl). do 2 eexists. split; [apply (moments_about w Moments)|]. split; auto.
      cbn [centre spread mean_error]. split; [|intros c _; now apply Mean]. intros c C%Second. specialize (Mean c I).
      set (z := entry p estimate) in *. change (fun a => fixed (term_at estimate a)) with z.
      rewrite quadratic_outer, (sum_linear k _ (fun a => c a * mu a) (fun a => c a * z a) 1 (-1)) in Mean
        by (intros; ring).
      rewrite (quadratic_about w Moments),
        (quadratic_linear k (numbers_of _) (fun a => entry p (nth a (second_moment set) []))
          (fun a b => (Q2R t - 1) * (z a * z b) + / Q2R t * entry p (nth a shape []) b) 1 1).
      2: { intros. unfold numbers_of, fixed, z, entry, term_in, term_at. simpl. unfold Q2R at 2; simpl. field. lra. }
      rewrite (quadratic_linear k (fun a b => _ + _) (fun a b => z a * z b) (fun a => entry p (nth a shape []))
        (Q2R t - 1) (/ Q2R t)), quadratic_outer by reflexivity.
      revert C Mean. generalize (sum k (fun a => c a * mu a)) (sum k (fun a => c a * z a)). intros m n C Mean.
      pose proof (Rle_0_sqr (Q2R t * n + m - n)) as S. unfold Rsqr in S.
      apply (Rmult_le_reg_l _ _ _ Share). field_simplify; [nra|lra].
  Qed.
End Enclosure.
