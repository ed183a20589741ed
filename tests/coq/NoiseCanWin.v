(* The definitions of Meaning.v allow noise with a density, and deny that a loop is stable when the noise wins. *)
From Certkit Require Import Checks.
From Coq Require Import FunctionalExtensionality.

Definition integrates f m := exists I : Riemann_integrable f 0 1, RiemannInt I = m.

Lemma integrates_constant c : integrates (fun _ => c) c.
Proof. exists (RiemannInt_P14 0 1 c). etransitivity; [apply RiemannInt_P15|ring]. Qed.

Lemma integrates_plus f g m n t : integrates f m -> integrates g n -> integrates (fun x => f x + t * g x) (m + t * n).
Proof. intros [F <-] [G <-]. exists (RiemannInt_P10 t F G). apply RiemannInt_P13. Qed.

Definition uniform : law.
Proof.
  refine {| outcome := R; draw x _ := x; has_mean := integrates; mean_constant := integrates_constant |}.
  - intros f g m n s t F G. pose proof (integrates_plus _ _ _ _ s (integrates_constant 0) F) as S.
    rewrite Rplus_0_l, (functional_extensionality (fun x => 0 + s * f x) (fun x => s * f x)) in S by (intros; ring).
    exact (integrates_plus _ _ _ _ t S G).
  - intros f g m n [F <-] [G <-] Below. apply RiemannInt_P19; auto. lra.
Defined.

Definition coin : law.
Proof.
  refine {| outcome := bool; draw heads _ := if heads then 1 else -1; has_mean f m := (f true + f false) / 2 = m |}.
  - intros. lra.
  - intros f g m n s t <- <-. lra.
  - intros f g m n <- <- Below. pose proof (Below true). pose proof (Below false). lra.
Defined.

(* x+ = w x, where w has the mean 0 and the variance 1. *)
Definition flipping := {| clock := Discrete; plant := [Next "x" (Number 0)]; inputs := []; feedback := [];
                          modes := [[Signal "x"]] |}.
Definition unit_noise := Known [Number 0] [[Number 1]].

Lemma keeps_its_size p k : forall x, mean_square_reaches p [(1%Q, flipping)] unit_noise k [x] (x * x).
Proof.
  induction k as [|k IH]; intros x; [simpl; lra|]. exists (fun _ => x * x). split; [unfold average, Q2R; simpl; lra|].
  intros d [<-|[]]. exists coin, (fun _ => x * x). split; [|split; [simpl; lra|]].
  - exists (fun _ => 0), (fun _ _ => 1). split; [simpl; split; lra|]. split.
    + intros [|] A; [|simpl in A; lia]. unfold entry; simpl. unfold Q2R; simpl. lra.
    + intros c _. unfold quadratic, entry; simpl. unfold Q2R; simpl. lra.
  - intros heads. exists [Q2R 0 + draw coin heads O * x]. split.
    + exists (fun _ => x), [Q2R 0]. repeat split. intros s t [].
    + replace (x * x) with ((Q2R 0 + draw coin heads O * x) * (Q2R 0 + draw coin heads O * x)); auto.
      rewrite Q2R_0. destruct heads; simpl; ring.
Qed.

Theorem the_edge_is_not_stable p : ~ stable (Random [(1%Q, flipping)] unit_noise) p.
Proof.
  intros (_ & _ & all_states & Shape & C & rate & [Sign Rate] & Falls).
  destruct (Shape flipping (or_introl eq_refl)) as [_ <-]. unfold Q2R in Rate; simpl in Rate.
  pose proof (Falls O [1] _ eq_refl (keeps_its_size p O 1)) as Start. simpl in Start.
  destruct (pow_lt_1_zero rate) with (y := / C) as [k Small]; [rewrite Rabs_pos_eq; lra|apply Rinv_0_lt_compat; lra|].
  specialize (Small k (le_n k)). specialize (Falls k [1] _ eq_refl (keeps_its_size p k 1)). simpl in Falls.
  rewrite Rabs_pos_eq in Small by now apply pow_le. apply (Rmult_lt_compat_l C) in Small; [|lra].
  rewrite Rinv_r in Small; lra.
Qed.
