(* Coq takes 1/0 for 0. The definitions, whatever the proof, deny that a loop which rests on that is stable. *)
From Certkit Require Import Blocks Equations.
From Coq Require Import Lra.

Definition alone plant := connect Discrete plant [] [] [] 0 0.

Ltac divides_by_zero :=
  intros ((_ & Defined & _) & _); apply Forall_forall in Defined; cbn in Defined;
  repeat match goal with
  | H : Forall _ (_ :: _) |- _ => apply Forall_cons_iff in H; cbn in H
  | H : _ /\ _ |- _ => destruct H
  | H : values -> Q2R 0 <> 0 |- _ => apply (H (fun _ => 0)); unfold Q2R; simpl; lra
  end.

Theorem a_short_row p : ~ stable (alone (matrix Next ["x"%string] ["x"%string] [[]])) p.
Proof. divides_by_zero. Qed.

Theorem a_missing_row p : ~ stable (alone (matrix Next ["x"%string] ["x"%string] [])) p.
Proof. divides_by_zero. Qed.

(* Any ratio comes to these coefficients, by widening with zero. *)
Theorem zero_over_zero p :
  ~ stable (alone (tf (transfer Next) "y" (Ratio z [Number 0] [Number 0]) (Signal "y"))) p.
Proof. divides_by_zero. Qed.
