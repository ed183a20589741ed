(* What the words of a plant or a controller in equations mean. Like Meaning.v and Blocks.v, this file is definitions
   that a reader has to trust. *)
From Certkit Require Export Blocks.

Local Open Scope Q_scope.
Local Open Scope term_scope.

(** * The loop is that of the deviations, while no limit is reached *)

Definition limit (x low high : term) := x.
Definition when_limited (x limited free : term) := free.

(* What comes from outside does not deviate. *)
Definition outside := map (fun name => Is name 0).

Fixpoint is_constant t :=
  match t with
  | Signal _ => false
  | Plus a b | Times a b => (is_constant a && is_constant b)%bool
  | Inverse a => is_constant a
  | _ => true
  end.

(* A linear term without its constant part. *)
Fixpoint deviation t : term :=
  if is_constant t then 0 else
  match t with
  | Plus a b => deviation a + deviation b
  | Times a b => if is_constant a then a * deviation b else deviation a * b
  | _ => t
  end.

Definition deviations :=
  map (fun l => match l with
    | Is x t => Is x (deviation t) | Next x t => Next x (deviation t) | Slope x t => Slope x (deviation t)
    end).

(** * tf(ratio, u) *)

Definition s := Signal "s".
Definition z := Signal "z".

(* As it was typed, and as coefficients from the highest power down. That they agree is a theorem: `multiplied_out`. *)
Record typed_ratio := Ratio { typed : term; numerator : list term; denominator : list term }.

(* `block` is `transfer Slope`, `transfer Next` or a `discretised_transfer`. *)
Definition tf (block : string -> term -> list term -> list term -> list line) y ratio u :=
  block y (deviation u) (numerator ratio) (denominator ratio).

Local Open Scope R_scope.

Definition polynomial_at (coefficients : list R) x := fold_left (fun higher c => c + x * higher) coefficients 0.

(* The ratio comes to this numerator over this denominator, as functions of s or z. No rule cancels a factor, so no pole
   is lost, but for those of a term that is zero. Widening by more than a sum needs would only add hidden states.
   Widening by zero would leave a denominator that starts with 0, by which `transfer` divides: no proof accepts that. *)
Inductive comes_to (p : values) : term -> (R -> R) -> (R -> R) -> Prop :=
| by_number q : comes_to p (Number q) (fun _ => Q2R q) (fun _ => 1)
| by_parameter name : comes_to p (Param name) (fun _ => p name) (fun _ => 1)
| by_variable name : comes_to p (Signal name) (fun x => x) (fun _ => 1)
| by_inverse a n d : comes_to p a n d -> comes_to p (Inverse a) d n
| by_product a n d b m e : comes_to p a n d -> comes_to p b m e ->
    comes_to p (Times a b) (fun x => n x * m x) (fun x => d x * e x)
| by_zero a b : comes_to p a (fun _ => 0) (fun _ => 1) \/ comes_to p b (fun _ => 0) (fun _ => 1) ->
    comes_to p (Times a b) (fun _ => 0) (fun _ => 1)
| by_sum a n b m d : comes_to p a n d -> comes_to p b m d -> comes_to p (Plus a b) (fun x => n x + m x) d
| by_widening a n d factor m e : comes_to p a n d ->
    (forall x, m x = polynomial_at factor x * n x /\ e x = polynomial_at factor x * d x) -> comes_to p a m e.

(* Widening by zero would give 0/0 for any ratio. Its block divides by zero, so that no loop with it is `well_posed`. *)
Definition multiplied_out (ratios : list typed_ratio) p :=
  forall r e, In r ratios ->
  let polynomial coefficients := polynomial_at (map (value p e) coefficients) in
  comes_to p (typed r) (polynomial (numerator r)) (polynomial (denominator r)).
