(* The equations behind matrices, transfer functions, PIDs and links, and what the margins mean.
   Like Meaning.v, this file is definitions that a reader has to trust. *)
From Certkit Require Export Meaning.
From Coq Require Import DecimalString.

(** * How terms are written: 2 * $"gain" * "x" is a number times a parameter times a signal *)

Coercion Number : Q >-> term.
Coercion Signal : string >-> term.
Definition negative a := Times (Number (-1)) a.
Fixpoint power a (n : nat) := match n with O => Number 1 | S n => Times a (power a n) end.

Declare Scope term_scope.
Delimit Scope term_scope with term.
Notation "$ name" := (Param name) (at level 1, format "$ name") : term_scope.
Notation "a + b" := (Plus a b) : term_scope.
Notation "a - b" := (Plus a (negative b)) : term_scope.
Notation "- a" := (negative a) : term_scope.
Notation "a * b" := (Times a b) : term_scope.
Notation "a / b" := (Times a (Inverse b)) : term_scope.
Notation "a ^ n" := (power a n) : term_scope.
Arguments cons {A} & _ _.
Arguments Some {A} & _.
Arguments pair {A B} & _ _.

Local Open Scope Q_scope.
Local Open Scope string_scope.
Local Open Scope list_scope.
Local Open Scope term_scope.

Definition suffixed (suffix name : string) := String.append name suffix.
Definition numbered name (i : nat) :=
  suffixed (String.concat "" ["["; NilEmpty.string_of_uint (Nat.to_uint i); "]"]) name.
Definition among (list : list string) name := existsb (String.eqb name) list.

Fixpoint rename_term (f : string -> string) t :=
  match t with
  | Signal name => Signal (f name)
  | Plus a b => rename_term f a + rename_term f b
  | Times a b => rename_term f a * rename_term f b
  | Inverse a => Inverse (rename_term f a)
  | _ => t
  end.

Definition rename f l :=
  match l with
  | Is s t => Is (f s) (rename_term f t)
  | Next s t => Next (f s) (rename_term f t)
  | Slope s t => Slope (f s) (rename_term f t)
  end.

Definition redefine (signal : string) (f : term -> term) :=
  map (fun l => match l with Is s t => if String.eqb s signal then Is s (f t) else l | _ => l end).

(** * Matrices *)

(* A row of the wrong length gives 1/0, and a loop that holds that is not `well_posed`. *)
Fixpoint weighted (row : list term) (sources : list string) : term :=
  match row, sources with
  | c :: row, s :: sources => c * s + weighted row sources
  | [], [] => 0
  | _, _ => Inverse 0
  end.

(* targets = matrix * sources, where `kind` is Is, Next or Slope. So is a matrix of the wrong height refused. *)
Fixpoint matrix (kind : string -> term -> line) (targets sources : list string) (rows : list (list term)) :=
  match targets, rows with
  | s :: targets, row :: rows => kind s (weighted row sources) :: matrix kind targets sources rows
  | [], [] => []
  | _, _ => [Is "" (Inverse 0)]
  end.

Definition mode sources (rows : list (list term)) := map (fun row => weighted row sources) rows.

(** * Transfer functions: coefficients from the highest power down, in s for Slope and in z for Next *)

(* Nothing is cancelled. The states are y[1] ... y[n]. *)
Definition transfer (kind : string -> term -> line) (y : string) (u : term) (num den : list term) :=
  let n := pred (length den) in
  let x i := Signal (numbered y i) in
  let a i := nth i den 0 / nth O den 0 in
  let b i := nth i (repeat (Number 0) (length den - length num) ++ num) 0 / nth O den 0 in
  let each f := map (fun i => kind (numbered y i) (f i)) (seq 1 n) in
  if (length den <? length num)%nat then [Is y (Inverse 0)]
  else if (n =? 0)%nat then [Is y (b O * u)]
  else if (length num =? 1)%nat then
    (* The state is y and its derivatives, or its later values. *)
    let highest := fold_right (fun i rest => rest - a i * x (S n - i)%nat) (b n * u) (seq 1 n) in
    Is y (x 1%nat) :: each (fun i => if (i <? n)%nat then x (S i) else highest)
  else
    (* The observer form. *)
    Is y (x 1%nat + b O * u) :: each (fun i => b i * u - a i * y + if (i <? n)%nat then x (S i) else 0).

(** * Unfiltered derivatives, in an analogue loop *)

Definition primed := suffixed "'".

(* Both sides of a continuous plant's linear equations, differentiated. No line defines the derivative of an input, so
   a theorem holds whatever that is. *)
Definition differentiated :=
  map (fun l => match l with
    | Is s t => Is (primed s) (rename_term primed t) | Slope s t => Is (primed s) t | Next _ _ => l
    end).

Fixpoint with_derivatives (order : nat) plant :=
  match order with O => plant | S lower => plant ++ with_derivatives lower (differentiated plant) end.

(* Each coefficient of s^(n + k), for the degree n of den, adds the k-th derivative of u to y in the observer form. *)
Definition improper_transfer y (u : string) (num den : list term) :=
  let excess := (length num - length den)%nat in
  let add k t := t + nth (excess - k) num 0 / nth O den 0 * Signal (Nat.iter k primed u) in
  redefine y (fun t => fold_right add t (seq 1 excess)) (transfer Slope y u (skipn excess num) den).

(** * Discretising: s = (z - 1) / (dt (share z + 1 - share)) *)

Inductive method := Forward | Tustin | Backward.
Definition share m : term := match m with Forward => 0 | Tustin => 0.5 | Backward => 1 end.

(* Each x' = t becomes x = dt (share z + 1 - share) / (z - 1) t, with one state. *)
Definition discretise m (dt : Q) :=
  flat_map (fun l => match l with
    | Slope x t => let sum := suffixed " so far" x in [Is x (sum + share m * dt * t); Next sum (sum + dt * t)]
    | _ => [l]
    end).

(* Polynomials here have their lowest power first. *)
Fixpoint convolve (a b : list term) :=
  match a with
  | [] => []
  | [c] => map (Times c) b
  | c :: a => merge Plus (map (Times c) b) (Number 0 :: convolve a b)
  end.

(* The same substitution in a polynomial in s, which is then multiplied by the n-th power of the denominator of s. *)
Definition in_z m (dt : Q) (n : nat) (coefficients : list term) :=
  let run : list term := match m with Forward => [Number dt] | _ => [dt * (1 - share m); dt * share m] end in
  let part k c := Nat.iter k (convolve [- (1); Number 1]) (Nat.iter (n - k) (convolve run) [c]) in
  let parts := map (fun k => part k (nth k (rev coefficients) 0)) (seq 0 (length coefficients)) in
  rev (fold_right (merge Plus) [] parts).

Definition discretised_transfer m dt y u num den :=
  let n := pred (length den) in transfer Next y u (in_z m dt n num) (in_z m dt n den).

(** * A PID is the sum of some of these, each of which is a term with the lines behind it *)

Definition proportional (kp : term) (y : string) : term * list line := (kp * y, []).
Definition integral (ki : term) (y : string) := (ki * "(integral)", [Slope "(integral)" y]).
Definition derivative (kd tf : term) (y : string) :=
  (Signal "(derivative)", transfer Slope "(derivative)" y [kd; Number 0] [tf; Number 1]).
Definition unfiltered_derivative (kd : term) (y : string) : term * list line := (kd * primed y, []).
Definition difference (kd : term) (dt : Q) (y : string) := (kd * (y - "(previous)") / dt, [Next "(previous)" y]).

Definition pid (u : string) (y : string) (parts : list (string -> term * list line)) :=
  flat_map (fun part => snd (part y)) parts ++ [Is u (fold_right (fun part rest => fst (part y) + rest) 0 parts)].

(** * Connecting *)

(* For u = -Ky: the lines give "u unsigned", and u is minus that. *)
Definition negated (driven : list string) (controller : list line) :=
  map (rename (fun s => if among driven s then suffixed " unsigned" s else s)) controller
  ++ map (fun u => Is u (- suffixed " unsigned" u)) driven.

Inductive loss := Lossless | LostToZero (chance : Q) | LostToHeld (chance : Q).
Record link := Link { delay : nat; losing : loss }.
Definition wire := Link 0 Lossless.

(* Whether the packet is lost, with the chance of that. *)
Definition fates l : list (Q * bool) :=
  match losing l with Lossless => [(1, false)] | LostToZero c | LostToHeld c => [((1 - c)%Q, false); (c, true)] end.

Section Stages.
  (* A stage takes each signal of the packet from one name to another. *)
  Variables (l : link) (packet : list string) (from to : string -> string).

  Definition delayed :=
    let ago i s := match i with O => from s | _ => numbered (suffixed " ago" (from s)) i end in
    flat_map (fun i => map (fun s => Next (ago (S i) s) (ago i s)) packet) (seq 0 (delay l))
    ++ map (fun s => Is (to s) (ago (delay l) s)) packet.

  Definition delivered (is_lost : bool) :=
    flat_map (fun s => match losing l with
      | LostToHeld _ => (* A margin changes `to s`, and so not what is held. *)
          let held := suffixed " held" (to s) in
          let latest := if is_lost then held else from s in [Is (to s) latest; Next held latest]
      | _ => [Is (to s) (if is_lost then Number 0 else from s)]
      end) packet.
End Stages.

(* y --delay--> "y late" --loss--> "y received" --controller--> "u sent" --loss--> "u arrived" --delay--> u *)
Definition wired (read driven : list string) controller sensor actuator sensor_lost actuator_lost :=
  let inner s := if among read s then suffixed " received" s else if among driven s then suffixed " sent" s else s in
  map (rename inner) controller
  ++ delayed sensor read (fun y => y) (suffixed " late")
  ++ delivered sensor read (suffixed " late") (suffixed " received") sensor_lost
  ++ delayed actuator driven (suffixed " arrived") (fun u => u)
  ++ delivered actuator driven (suffixed " sent") (suffixed " arrived") actuator_lost.

(* A loop in which nothing is random. *)
Definition connect clock plant read driven controller (sensor_delay actuator_delay : nat) :=
  let feedback := wired read driven controller (Link sensor_delay Lossless) (Link actuator_delay Lossless)
    false false in
  Certain {| clock := clock; plant := plant; inputs := driven; feedback := feedback; modes := [] |}.

(* The two links lose their packets independently. *)
Definition connect_random clock plant read driven controller sensor actuator modes noise :=
  let case '((a, sensor_lost), (b, actuator_lost)) :=
    let feedback := wired read driven controller sensor actuator sensor_lost actuator_lost in
    ((a * b)%Q, {| clock := clock; plant := plant; inputs := driven; feedback := feedback; modes := modes |}) in
  Random (map case (list_prod (fates sensor) (fates actuator))) noise.

Definition no_noise := Known [] [].

(* The upper end of a confidence set is the sum of two matrices. *)
Definition added : grid -> grid -> grid := merge (merge Plus).

(** * The decay of a digital loop: at the samples, the state falls faster than exp (- decay t) *)

Definition has_period (dt : Q) d :=
  match clock d with Discrete => 0 < dt | Sampled own => own == dt | Analogue => False end.

Definition has_decay (decay dt : Q) L p :=
  (forall d, In d (diagrams L) -> has_period dt d) /\
  exists rate, (Q2R rate <= exp (-2 * Q2R decay * Q2R dt))%R /\ rate_below rate L p.

(** * Margins at one signal of the feedback *)

Definition changed (f : diagram -> diagram) L :=
  match L with
  | Certain d => Certain (f d)
  | Random cases noise => Random (map (fun c => (fst c, f (snd c))) cases) noise
  end.

Definition amplified signal (factor : term) d :=
  {| clock := clock d; plant := plant d; inputs := inputs d; modes := modes d;
     feedback := redefine signal (Times factor) (feedback d) |}.

(* Every signal gets a real and an imaginary part, and this one is multiplied by c + j s. *)
Definition rotated signal (c s : term) d :=
  let re := suffixed " (re)" in
  let im := suffixed " (im)" in
  let turned (part : string -> string) (a b : term) l :=
    match l with
    | Is name t => if String.eqb name signal then Is (part name) (a * rename_term re t + b * rename_term im t)
                   else rename part l
    | _ => rename part l
    end in
  {| clock := clock d;
     plant := map (rename re) (plant d) ++ map (rename im) (plant d);
     inputs := map re (inputs d) ++ map im (inputs d);
     feedback := map (turned re c (- s)) (feedback d) ++ map (turned im s c) (feedback d);
     modes := map (fun m => map (rename_term re) m ++ map (rename_term im) m) (modes d) |}.

Definition has_signal signal L := forall d, In d (diagrams L) -> In signal (names (signals (feedback d))).

(* One more parameter, which says how far the loop is changed. *)
Definition change := "(change)".
Definition with_change (p : values) (x : R) : values := fun name => if String.eqb name change then x else p name.

Local Open Scope R_scope.

Definition has_gain_margin (decibels : Q) signal L p :=
  has_signal signal L /\ 0 <= Q2R decibels /\
  forall dB, - Q2R decibels <= dB <= Q2R decibels ->
  stable (changed (amplified signal (Param change)) L) (with_change p (Rpower 10 (dB / 20))).

(* c and s are terms whose values are the angle's cosine and sine. *)
Definition has_phase_margin (degrees : Q) signal L p :=
  has_signal signal L /\ 0 <= Q2R degrees /\
  forall angle, - Q2R degrees <= angle <= Q2R degrees ->
  exists x c s, let q := with_change p x in
    (forall e, value q e c = cos (angle * PI / 180) /\ value q e s = sin (angle * PI / 180)) /\
    stable (changed (rotated signal c s) L) q.
