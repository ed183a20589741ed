(* What a loop is, and what it means that one is stable. A reader of a theorem has to trust this file, Blocks.v
   and, for a loop in equations, Equations.v. The rest of the library is proofs, which Coq checks. *)
From Coq Require Export String QArith Reals List.
Export ListNotations.
Open Scope R_scope.

(** * Equations *)

Inductive term :=
| Number (q : Q)
| Param (name : string)
| Signal (name : string)
| Plus (a b : term)
| Times (a b : term)
| Inverse (a : term).

(* Throughout, p gives each parameter its value, and e each signal and state at one instant. *)
Definition values := string -> R.

Fixpoint value (p e : values) (t : term) : R :=
  match t with
  | Number q => Q2R q
  | Param name => p name
  | Signal name => e name
  | Plus a b => value p e a + value p e b
  | Times a b => value p e a * value p e b
  | Inverse a => / value p e a
  end.

Inductive line :=
| Is (signal : string) (t : term)     (* The signal equals t. *)
| Next (state : string) (t : term)    (* At the next sample, the state is what t is now. *)
| Slope (state : string) (t : term).  (* The state's derivative is t. *)

Definition signals := flat_map (fun l => match l with Is s t => [(s, t)] | _ => [] end).
Definition nexts := flat_map (fun l => match l with Next s t => [(s, t)] | _ => [] end).
Definition slopes := flat_map (fun l => match l with Slope s t => [(s, t)] | _ => [] end).
Notation names := (map fst).
Notation terms := (map snd).
Definition states lines := names (slopes lines) ++ names (nexts lines).

Definition consistent p lines (e : values) := forall s t, In (s, t) (signals lines) -> e s = value p e t.

(* The lines hold at this time, as differential equations. *)
Definition obeys p lines (run : R -> values) (time : R) :=
  consistent p lines (run time) /\
  forall s t, In (s, t) (slopes lines) -> derivable_pt_lim (fun x => run x s) time (value p (run time) t).

(** * One sample *)

Inductive time := Discrete | Sampled (dt : Q) | Analogue.

(* `feedback` is the controller with its links, and defines the plant's `inputs`. A mode has a term for each state of a
   discrete plant: noise number a, times mode number a, is added to the next state. *)
Record diagram := { clock : time; plant : list line; inputs : list string; feedback : list line;
                    modes : list (list term) }.

Definition lines d := plant d ++ feedback d.
Definition state d (e : values) := map e (states (lines d)).

(* At a sample the controller's memory takes its next value. It and the inputs are then held, while the plant moves. *)
Definition unchanged := map (fun s => (s, Signal s)).
Definition just_after d := unchanged (states (plant d)) ++ nexts (feedback d) ++ unchanged (inputs d).
Definition between_samples d := plant d ++ map (fun s => Slope s (Number 0)) (states (feedback d) ++ inputs d).

Definition step p d (e : values) (next : list R) :=
  consistent p (lines d) e /\
  match clock d with
  | Discrete => next = map (value p e) (terms (nexts (lines d)))
  | Sampled dt => exists during : R -> values,
      map (during 0) (names (just_after d)) = map (value p e) (terms (just_after d)) /\
      (forall t, 0 <= t <= Q2R dt -> obeys p (between_samples d) during t) /\
      next = state d (during (Q2R dt))
  | Analogue => False
  end.

(** * A loop that is well posed *)

(* No name is defined twice, and the equations have a solution whatever the states are. *)
Definition solvable p lines :=
  NoDup (names (signals lines) ++ states lines) /\
  exists solve : values -> values, forall e,
    consistent p lines (solve e) /\ forall s, In s (states lines) -> solve e s = e s.

(* It does not divide by zero. Coq would take 1/0 for 0. *)
Fixpoint is_defined p t :=
  match t with
  | Plus a b | Times a b => is_defined p a /\ is_defined p b
  | Inverse a => is_defined p a /\ forall e, value p e a <> 0
  | _ => True
  end.

Definition right_side l := match l with Is _ t | Next _ t | Slope _ t => t end.
Definition all_terms d := map right_side (lines d) ++ concat (modes d).

(* No line is of a kind that its place would ignore, and a continuous plant can move on from every state. *)
Definition well_posed p d :=
  solvable p (lines d) /\
  (forall t, In t (all_terms d) -> is_defined p t) /\
  (forall mode, In mode (modes d) -> length mode = length (nexts (plant d))) /\
  match clock d with
  | Discrete => slopes (lines d) = []
  | Sampled dt => 0 < Q2R dt /\ nexts (plant d) = [] /\ slopes (feedback d) = [] /\ solvable p (between_samples d) /\
      forall e, consistent p (lines d) e -> exists next, step p d e next
  | Analogue => nexts (lines d) = [] /\
      forall e, exists run, state d (run 0) = state d e /\ forall t, obeys p (lines d) run t
  end.

(** * Stability without chance *)

Fixpoint size (x : list R) := match x with [] => 0 | a :: x => a * a + size x end.

(* The sum of the squares of all states falls exponentially along every run, at a rate below the limit. *)
Definition falls p d (limit : R) :=
  exists C rate, rate < limit /\
  match clock d with
  | Analogue => forall run, (forall t, 0 <= t -> obeys p (lines d) run t) ->
      forall t, 0 <= t -> size (state d (run t)) <= C * exp (rate * t) * size (state d (run 0))
  | _ => 0 <= rate /\ forall run, (forall k, step p d (run k) (state d (run (S k)))) ->
      forall k, size (state d (run k)) <= C * rate ^ k * size (state d (run O))
  end.

(** * Stability in mean square *)

Fixpoint sum (n : nat) (f : nat -> R) := match n with O => 0 | S n => sum n f + f n end.

(* The law of a noise: any probability measure, with or without a density. `has_mean f m` says that f has the integral
   m, and the last three fields are all that is used of the integral. *)
Record law := {
  outcome : Type;
  draw : outcome -> nat -> R;
  has_mean : (outcome -> R) -> R -> Prop;
  mean_constant : forall c, has_mean (fun _ => c) c;
  mean_linear : forall f g m n s t, has_mean f m -> has_mean g n ->
    has_mean (fun o => s * f o + t * g o) (s * m + t * n);
  mean_monotone : forall f g m n, has_mean f m -> has_mean g n -> (forall o, f o <= g o) -> m <= n }.

Notation grid := (list (list term)).

(* A confidence set. E[w w'] is at most `second_moment`: in every direction, or in those that the modes of
   `seen_through` show. A `mean_set` (estimate, shape) says that (E[w] - estimate)(E[w] - estimate)' <= shape. *)
Record confidence_set := { second_moment : grid; seen_through : option grid; mean_set : option (list term * grid) }.

Inductive noise := Known (mean : list term) (covariance : grid) | Bounded (bound : Q) | Learned (set : confidence_set).

(* Modes show the direction c if c'w is a weighted sum of what w adds to the states, for some values of the signals. *)
Definition weighed (y : nat -> R) (x : list R) := sum (length x) (fun i => y i * nth i x 0).
Definition shows p (through : option grid) (c : nat -> R) :=
  match through with
  | None => True
  | Some modes => exists y e, forall a, c a = weighed y (map (value p e) (nth a modes []))
  end.

Definition entry p (row : list term) a := value p (fun _ => 0) (nth a row (Number 0)).
Definition quadratic k (M : nat -> nat -> R) (c : nat -> R) := sum k (fun a => sum k (fun b => c a * c b * M a b)).
Definition at_most p k through M (bound : grid) :=
  forall c, shows p through c -> quadratic k M c <= quadratic k (fun a => entry p (nth a bound [])) c.

(* The k entries of w have the mean mu and the second moment W, and these are as the noise says. *)
Definition allows p k noise (w : law) :=
  exists mu W,
  (forall a b, (a < k)%nat -> (b < k)%nat ->
     has_mean w (fun o => draw w o a) (mu a) /\ has_mean w (fun o => draw w o a * draw w o b) (W a b)) /\
  match noise with
  | Known mean covariance =>
      (forall a, (a < k)%nat -> mu a = entry p mean a) /\ at_most p k None (fun a b => W a b - mu a * mu b) covariance
  | Bounded bound => forall o, sum k (fun a => draw w o a * draw w o a) <= Q2R bound * Q2R bound
  | Learned set =>
      at_most p k (seen_through set) W (second_moment set) /\
      forall estimate shape, mean_set set = Some (estimate, shape) ->
        at_most p k None (fun a b => (mu a - entry p estimate a) * (mu b - entry p estimate b)) shape
  end.

(* Entry by entry. The longer list keeps its tail. *)
Fixpoint merge {A} (f : A -> A -> A) (x y : list A) :=
  match x, y with a :: x', b :: y' => f a b :: merge f x' y' | [], _ => y | _, [] => x end.

Fixpoint mix (k : nat) (w : nat -> R) (vectors : nat -> list R) :=
  match k with O => [] | S k => merge Rplus (mix k w vectors) (map (Rmult (w k)) (vectors k)) end.

Definition noisy_step p d (w : nat -> R) (x next : list R) :=
  exists e calm, state d e = x /\ step p d e calm /\
  next = merge Rplus calm (mix (length (modes d)) w (fun a => map (value p e) (nth a (modes d) []))).

(* Lost packets make the loop one of several diagrams, each with its chance. *)
Definition average (cases : list (Q * diagram)) f := fold_right (fun c rest => Q2R (fst c) * f (snd c) + rest) 0 cases.
Definition are_chances cases := (forall c, In c cases -> 0 <= Q2R (fst c)) /\ average cases (fun _ => 1) = 1.

(* The mean square, k samples after the state x, can be m or more. At each sample one of the cases is drawn, and then
   the noise, from any law that is allowed. That law may depend on all that came before. *)
Fixpoint mean_square_reaches p cases noise (k : nat) (x : list R) (m : R) : Prop :=
  match k with
  | O => m <= size x
  | S k => exists in_case : diagram -> R, m = average cases in_case /\
      forall d, In d (map snd cases) -> exists (w : law) (later : outcome w -> R),
        allows p (length (modes d)) noise w /\ has_mean w later (in_case d) /\
        forall o, exists next, noisy_step p d (draw w o) x next /\ mean_square_reaches p cases noise k next (later o)
  end.

(** * Loops *)

Inductive loop := Certain (d : diagram) | Random (cases : list (Q * diagram)) (n : noise).

Definition diagrams L := match L with Certain d => [d] | Random cases _ => map snd cases end.
Definition is_analogue L := existsb (fun d => match clock d with Analogue => true | _ => false end) (diagrams L).

Definition rate_below (limit : Q) (L : loop) (p : values) :=
  match L with
  | Certain d => well_posed p d /\ modes d = [] /\ falls p d (Q2R limit)
  | Random cases noise =>
      are_chances cases /\ is_analogue L = false /\
      exists all_states,
      (forall d, In d (map snd cases) -> well_posed p d /\ states (lines d) = all_states) /\
      exists C rate, 0 <= rate < Q2R limit /\
      forall k x m, length x = length all_states -> mean_square_reaches p cases noise k x m ->
        m <= C * rate ^ k * size x
  end.

Definition stable L := rate_below (if is_analogue L then 0 else 1) L.

(* For an analogue loop: the state falls faster than exp (- decay t). *)
Definition decay_above (decay : Q) L p := is_analogue L = true /\ rate_below (-2 * decay) L p.

(** * Parameters *)

Record range := Range { parameter : string; lower : Q; upper : Q }.

Definition inside (box : list range) (p : values) :=
  forall r, In r box -> Q2R (lower r) <= p (parameter r) <= Q2R (upper r).

(* The box is not empty, and the claim holds at each of its points. *)
Definition throughout box (claim : values -> Prop) := (exists p, inside box p) /\ forall p, inside box p -> claim p.

(* What is said of every law that a noise of k entries allows is not said of none. *)
Definition is_possible box k noise := exists p w, inside box p /\ allows p k noise w.
