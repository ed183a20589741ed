(* Multiplying out the ratio of a tf, and the check that this gives the stated coefficients. *)
From Certkit Require Export Equations Checks.
Open Scope R_scope.

Section Ratios.
  Variable D : domain.
  Let P := polynomials D.

  Definition polynomial_of (coefficients : list term) : option P :=
    do l <- each (constant D) coefficients; Some (rev l).

  (* What is left of two denominators without the factors that they share. Nothing is proved of it. *)
  Definition cofactors (factors : list P) (d e : P) :=
    fold_right (fun factor '(d, e) => match divide d factor, divide e factor with
                                      | Some d, Some e => (d, e)
                                      | _, _ => (d, e)
                                      end) (d, e) factors.

  (* Whether the second fraction is the first, widened. *)
  Definition widens (f g : P * P) :=
    given factor <- divide (snd g) (snd f); is_zero (sub (fst g) (mul factor (fst f))).

  Fixpoint fraction_of (factors : list P) t : option (P * P) :=
    match t with
    | Signal _ => Some ([zero; one], one)
    | Inverse a => do f <- fraction_of factors a; Some (snd f, fst f)
    | Times a b =>
        do f <- fraction_of factors a; do g <- fraction_of factors b;
        if widens f (zero, one) || widens g (zero, one) then Some (zero, one)
        else Some (mul (fst f) (fst g), mul (snd f) (snd g))
    | Plus a b =>
        do f <- fraction_of factors a; do g <- fraction_of factors b;
        let (own, other) := cofactors factors (snd f) (snd g) in
        let (n, m) := (mul other (fst f), mul own (fst g)) in
        let d := mul other (snd f) in
        if widens f (n, d) &&& widens g (m, d) then Some (add n m, d) else None
    | _ => do c <- constant D t; Some ([c], one)
    end.

  Definition check_ratio factors r :=
    given f <- fraction_of factors (typed r);
    given n <- polynomial_of (numerator r); given d <- polynomial_of (denominator r);
    widens f (n, d).

  Context {p ev} (H : models D p ev).
  Let gives t (f : P * P) := comes_to p t (fun x => horner ev x (fst f)) (fun x => horner ev x (snd f)).

  Lemma polynomial_at_horner (l : list D) x : polynomial_at (map ev (rev l)) x = horner ev x l.
  Proof. unfold polynomial_at. induction l as [|c l IH]; simpl; auto. now rewrite map_app, fold_left_app, IH. Qed.

  Lemma same_fraction t n d m e : comes_to p t n d -> (forall x, m x = n x /\ e x = d x) -> comes_to p t m e.
  Proof.
    intros C E. apply (by_widening _ _ _ _ [1] _ _ C). intros x. destruct (E x) as [-> ->].
    unfold polynomial_at; simpl. split; ring.
  Qed.

  Lemma widens_sound t f g : widens f g = true -> gives t f -> gives t g.
  Proof.
    unfold widens. destruct divide as [factor|] eqn:Q; [|discriminate]. intros Z C.
    apply (by_widening _ _ _ _ (map ev (rev factor)) _ _ C). intros x. pose proof (polynomials_sound D H x) as M.
    rewrite polynomial_at_horner. apply (divide_sound M) in Q. apply (is_zero_sound M) in Z.
    rewrite (ev_sub M), (ev_mul M) in Z. split; [now apply Rminus_diag_uniq|exact Q].
  Qed.

  Lemma fraction_of_sound factors t : forall f, fraction_of factors t = Some f -> gives t f.
  Proof.
    pose proof (polynomials_sound D H) as M. pose proof (fun x => ev_one (M x)) as One. fold P in One.
    assert (Nothing : forall t, gives t (zero, one) <-> comes_to p t (fun _ => 0) (fun _ => 1)).
    { split; intros C; apply (same_fraction _ _ _ _ _ C); intros; cbn [fst snd]; now rewrite One. }
    assert (Atom : forall t (n : P) top, comes_to p t top (fun _ => 1) -> (forall x, horner ev x n = top x) ->
                   gives t (n, one)).
    { intros u n top C E. apply (same_fraction _ _ _ _ _ C). auto. }
    induction t as [q|name|name|a IHa b IHb|a IHa b IHb|a IHa]; cbn [fraction_of]; intros result.
    - intros [= <-]. apply (Atom _ _ _ (by_number _ _)). intros. simpl. rewrite (ev_rational H). ring.
    - destruct constant eqn:C; intros [= <-]. apply (Atom _ _ _ (by_parameter _ _)). intros. simpl.
      rewrite (named_sound H _ _ C). ring.
    - intros [= <-]. apply (Atom _ _ _ (by_variable _ _)). intros. simpl. rewrite (ev_zero H), (ev_one H). ring.
    - destruct (fraction_of factors a) as [f|], (fraction_of factors b) as [g|]; try discriminate.
      destruct cofactors as [own other]. passed Tests. intros [= <-]. apply andb_prop in Tests as [A B].
      apply (widens_sound a) in A; auto. apply (widens_sound b) in B; auto.
      apply (same_fraction _ _ _ _ _ (by_sum _ _ _ _ _ _ A B)). intros x. split; [apply (ev_add (M x))|easy].
    - destruct (fraction_of factors a) as [f|], (fraction_of factors b) as [g|]; try discriminate.
      destruct orb eqn:Z; intros [= <-].
      + apply Nothing, by_zero. rewrite <- !Nothing. apply orb_prop in Z as [Z|Z]; eauto using widens_sound.
      + apply (same_fraction _ _ _ _ _ (by_product _ _ _ _ _ _ _ (IHa _ eq_refl) (IHb _ eq_refl))).
        intros x. split; apply (ev_mul (M x)).
    - destruct fraction_of; intros [= <-]. exact (by_inverse _ _ _ _ (IHa _ eq_refl)).
  Qed.

  Lemma polynomial_of_sound coefficients l e x : polynomial_of coefficients = Some l ->
    polynomial_at (map (value p e) coefficients) x = horner ev x l.
  Proof.
    unfold polynomial_of. destruct each eqn:E; intros [= <-]. rewrite <- polynomial_at_horner, rev_involutive.
    now rewrite (each_sound _ _ ev (constant_sound H e) _ _ E).
  Qed.

  Lemma check_ratio_sound factors r : check_ratio factors r = true -> multiplied_out [r] p.
  Proof.
    unfold check_ratio. destruct fraction_of eqn:F; [|discriminate]. intros E ? e [<-|[]]. succeeded.
    apply (same_fraction _ _ _ _ _ (widens_sound _ _ _ E (fraction_of_sound _ _ _ F))).
    auto using polynomial_of_sound.
  Qed.
End Ratios.

(* The witness lists the factors that the denominators of a sum may share, each as often as they may. *)
Definition check_ratios (factors : list (list term)) ratios box :=
  given D <- domain_of box [];
  given shared <- each (polynomial_of D) factors;
  is_inhabited box &&& all (check_ratio D shared) ratios.

Lemma check_ratios_sound factors ratios box :
  check_ratios factors ratios box = true -> throughout box (multiplied_out ratios).
Proof.
  unfold check_ratios. destruct domain_of as [D|] eqn:Domain; [|discriminate]. destruct each; [|discriminate].
  intros [Box%is_inhabited_sound All]%andb_prop. split; auto. intros p Inside r e I.
  destruct (domain_of_sound _ _ _ _ Domain Inside) as [ev H].
  apply (check_ratio_sound D H _ _ (all_sound _ _ All _ I)). now left.
Qed.
