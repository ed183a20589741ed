(* The check that a theorem about noise is about something: the noise allows a law. *)
From Certkit Require Export Laws Elimination.

Section Corner.
  Variables (box : list range) (k : nat).
  Let p := at_corner box.
  Let D := {| ring_of := numbers; named name := option_map rational (corner box name);
              is_definite := is_definite_table |}.

  Lemma corner_sound : models D p ratio.
  Proof.
    split; [apply numbers_sound| |apply is_definite_table_sound]. unfold p, at_corner. intros name a. cbn [named D].
    destruct corner; [|easy]. intros [= <-]. apply of_Q_sound.
  Qed.

  Let H := corner_sound.

  (* M = L' C L, where C is definite. *)
  Definition is_semidefinite (M : nat -> nat -> term) (factors : table D * table D) :=
    let (L, C) := factors in
    given N <- each (fun a => each (fun b => constant D (M a b)) (seq 0 k)) (seq 0 k);
    match L with [] => true | _ => is_definite D (length L) C end
    &&& all (all is_zero) (minus N (between C L L)).

  Lemma form_of_zeros (M : table D) y : all (all is_zero) M = true -> forall x, form ratio M x y = 0.
  Proof.
    unfold form. induction M as [|row M IH]; intros E [|b x]; auto. apply andb_prop in E as [Row E]. simpl.
    rewrite IH by auto. enough (dot ratio row y = 0) as -> by ring. clear IH. revert y.
    induction row as [|a row IH]; intros [|c y]; auto. apply andb_prop in Row as [A Row]. simpl.
    rewrite IH, (is_zero_sound H a) by auto. ring.
  Qed.

  Lemma is_semidefinite_sound M factors c : is_semidefinite M factors = true -> 0 <= quadratic k (numbers_of p M) c.
  Proof.
    destruct factors as [L C]. unfold is_semidefinite. destruct each as [N|] eqn:Entries; [|discriminate].
    intros [Definite Zero]%andb_prop. destruct (form_quadratic ratio k N c) as [_ E].
    set (x := map c (seq 0 k)) in E. apply (form_of_zeros _ x) with (x := x) in Zero.
    rewrite (form_minus H), (form_between H) in Zero.
    assert (0 <= form ratio C (image ratio L x) (image ratio L x)).
    { destruct L; [right; symmetry; apply dot_nil|]. apply H in Definite.
      apply (definite_nonneg _ _ _ Definite). unfold image. now rewrite map_length. }
    rewrite (quadratic_ext k _ (cell ratio N)); [cbn [D ring_of element numbers] in *; lra|]. intros a b A B.
    apply (each_sound _ (fun a => map (numbers_of p M a) (seq 0 k)) (map ratio)) in Entries.
    - unfold cell. rewrite <- (map_nth (map ratio)). cbn [D ring_of element numbers] in *.
      now rewrite <- Entries, !nth_listed.
    - intros i row. apply each_sound. intros j. apply (constant_sound H).
  Qed.

  (* The law that always draws z. *)
  Definition sure (z : nat -> R) : law.
  Proof.
    refine {| outcome := unit; draw _ := z; has_mean f m := f tt = m |}; [easy|now intros ? ? ? ? ? ? <- <-|].
    intros f g m n <- <-. auto.
  Defined.

  (* If these are semidefinite, the noise may stay at its centre. *)
  Definition slacks noise :=
    match noise with
    | Known _ covariance => [term_in covariance]
    | Bounded _ => []
    | Learned set =>
        match mean_set set with
        | None => [term_in (second_moment set)]
        | Some (z, shape) =>
            [fun a b => Plus (term_in (second_moment set) a b)
                             (Times (Number (-1)) (Times (term_at z a) (term_at z b)));
             term_in shape]
        end
    end.

  Definition check_possible factors noise :=
    is_inhabited box &&& (length factors =? length (slacks noise))%nat
    &&& all (fun pair => is_semidefinite (fst pair) (snd pair)) (combine (slacks noise) factors).

  Lemma check_possible_sound factors noise : check_possible factors noise = true -> is_possible box k noise.
  Proof.
    intros [[Inside%corner_inside Count%Nat.eqb_eq]%andb_prop Each]%andb_prop.
    assert (Slack : forall M, In M (slacks noise) -> forall c, 0 <= quadratic k (numbers_of p M) c).
    { revert factors Count Each. induction (slacks noise) as [|N rest IH]; intros [|f factors]; try easy.
      intros [= Count] [First Each]%andb_prop M [<-|]; eauto using is_semidefinite_sound. }
    assert (Zero : forall M c, (forall a b, M a b = 0) -> quadratic k M c = 0).
    { intros M c E. rewrite (quadratic_linear k M M M 0 0); intros; rewrite ?E; ring. }
    set (z a := fixed p (centre (enclosing 1 noise) a)). exists p, (sure z). split; auto. exists z, (square z).
    split; [easy|]. unfold square, at_most. destruct noise as [mean covariance|r|set]; cbn [slacks enclosing] in *.
    - split; auto. intros c _. rewrite Zero by (intros; ring). now apply (Slack _ (or_introl eq_refl)).
    - intros o. rewrite sum_zero; [nra|]. intros. unfold z. cbn [draw sure centre]. rewrite fixed_zero. ring.
    - destruct (mean_set set) as [[estimate shape]|]; split; try easy.
      + intros c _. specialize (Slack _ (or_introl eq_refl) c).
        rewrite (quadratic_linear k _ (fun a => entry p (nth a (second_moment set) [])) (fun a b => z a * z b) 1 (-1))
          in Slack; [lra|].
        intros. unfold numbers_of, z, fixed, entry, term_in, term_at. simpl. unfold Q2R at 1; simpl. field.
      + intros ? ? [= <- <-] c _. rewrite Zero; [apply (Slack (term_in shape)); simpl; auto|].
        intros. unfold z, fixed, entry. cbn [centre]. unfold term_at. ring.
      + intros c _. rewrite Zero; [now apply (Slack _ (or_introl eq_refl))|].
        intros. unfold z. cbn [centre]. rewrite fixed_zero. ring.
  Qed.
End Corner.
Arguments check_possible_sound {box k}.
