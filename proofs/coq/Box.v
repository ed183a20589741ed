(* Rational functions of the parameters, and the test that a matrix of them is definite throughout a box.
   A domain starts as the numbers, and is extended by one axis or one divisor at a time. *)
From Certkit Require Export Numbers.

Record domain := {
  ring_of :> ring;
  named : string -> option ring_of;
  is_definite : nat -> table ring_of -> bool }.

(* ev evaluates the domain at the point p of its box. *)
Record models (D : domain) (p : values) (ev : D -> R) := {
  arithmetic :> morphism ev;
  named_sound : forall name a, named D name = Some a -> ev a = p name;
  is_definite_sound : forall n M, is_definite D n M = true -> definite n (fun x => form ev M x x) }.
Arguments arithmetic {D p ev}. Arguments named_sound {D p ev}. Arguments is_definite_sound {D p ev}.

(* The value of a term without signals. It fails unless each divisor is known not to be zero. *)
Fixpoint constant (D : domain) (t : term) : option D :=
  match t with
  | Number q => Some (rational q)
  | Param name => named D name
  | Signal _ => None
  | Plus a b => do x <- constant D a; do y <- constant D b; Some (add x y)
  | Times a b => do x <- constant D a; do y <- constant D b; Some (mul x y)
  | Inverse a => do x <- constant D a; divide one x
  end.

Lemma constant_sound {D p ev} (H : models D p ev) e t : forall a, constant D t = Some a -> value p e t = ev a.
Proof.
  induction t; simpl; intros x E; try discriminate; succeeded.
  - now rewrite (ev_rational H).
  - symmetry. now apply H.
  - erewrite (ev_add H), IHt1, IHt2; eauto.
  - erewrite (ev_mul H), IHt1, IHt2; eauto.
  - apply (divide_sound H) in E. rewrite (ev_one H) in E. erewrite IHt by eauto.
    field_simplify_eq; [lra|]. intros Z. rewrite Z in E. lra.
Qed.

Lemma constant_defined {D p ev} (H : models D p ev) t : forall a, constant D t = Some a -> is_defined p t.
Proof.
  induction t; simpl; intros x E; succeeded; eauto. split; eauto. intros signals Z.
  erewrite (constant_sound H) in Z by eauto. apply (divide_sound H) in E. rewrite (ev_one H), Z in E. lra.
Qed.

Fixpoint check_defined (D : domain) t :=
  match t with
  | Plus a b | Times a b => check_defined D a &&& check_defined D b
  | Inverse _ => given _ <- constant D t; true
  | _ => true
  end.

Lemma check_defined_sound {D p ev} (H : models D p ev) t : check_defined D t = true -> is_defined p t.
Proof.
  induction t; cbn [check_defined]; intros E; succeeded; eauto using (constant_defined H); simpl; auto.
Qed.

Definition no_axes := {| ring_of := numbers; named _ := None; is_definite := is_definite_table |}.

Lemma no_axes_sound p : models no_axes p ratio.
Proof. split; [apply numbers_sound|discriminate|apply is_definite_table_sound]. Qed.

(** * A polynomial with matrix coefficients, on an interval *)

Fixpoint horner {A} (f : A -> R) (t : R) (l : list A) := match l with [] => 0 | c :: l => f c + t * horner f t l end.

Section Interval.
  Variable D : domain.

  (* A list of d + 1 matrices stands for the sum of l[j] s^j (1 - s)^(d - j). This multiplies it by a (1 - s) + b s. *)
  Fixpoint times_line (a b : D) (before : table D) (l : list (table D)) :=
    match l with
    | [] => [scale b before]
    | M :: l => plus (scale a M) (scale b before) :: times_line a b M l
    end.

  (* The polynomial at a (1 - s) + b s in that form, and the constant 1 at the same degree. *)
  Fixpoint raised (degree : nat) (M : table D) :=
    match degree with O => [M] | S degree => times_line one one [] (raised degree M) end.
  Fixpoint bernstein a b (first : table D) (rest : list (table D)) :=
    match rest with
    | [] => [first]
    | M :: l => merge plus (raised (length rest) first) (times_line a b [] (bernstein a b M l))
    end.

  (* Where the coefficients are not all definite, the interval is halved, at most so many times. *)
  Fixpoint on_interval (halvings n : nat) (lo hi : Q) (l : list (table D)) :=
    if all (is_definite D n) (bernstein (rational lo) (rational hi) (hd [] l) (tl l)) then true else
    match halvings with
    | O => false
    | S halvings => let middle := Qred ((lo + hi) / 2) in
        (2 <? length l)%nat &&& on_interval halvings n lo middle l &&& on_interval halvings n middle hi l
    end.

  Context {p ev} (H : models D p ev).

  Fixpoint blend (s : R) x (l : list (table D)) :=
    match l with [] => 0 | M :: l => form ev M x x * (1 - s) ^ length l + s * blend s x l end.

  Lemma times_line_length a b l : forall M, length (times_line a b M l) = S (length l).
  Proof. induction l; simpl; auto. Qed.

  Lemma times_line_sound s x a b l : forall M, blend s x (times_line a b M l) =
    ev b * form ev M x x * (1 - s) ^ length l + (ev a * (1 - s) + ev b * s) * blend s x l.
  Proof.
    induction l; intros; simpl; rewrite ?IHl, ?times_line_length, ?(form_plus H), !(form_scale H); simpl; ring.
  Qed.

  Lemma raised_sound s x M degree : length (raised degree M) = S degree /\ blend s x (raised degree M) = form ev M x x.
  Proof.
    induction degree as [|d [L E]]; simpl; [split; [easy|ring]|].
    rewrite times_line_length, times_line_sound, L, E, form_nil, (ev_one H). split; [easy|ring].
  Qed.

  Lemma blend_plus s x l : forall m, length l = length m ->
    length (merge plus l m) = length l /\ blend s x (merge plus l m) = blend s x l + blend s x m.
  Proof.
    induction l; intros [|M m] [=]; simpl; [split; [easy|ring]|].
    edestruct IHl as [-> ->]; eauto. rewrite (form_plus H). replace (length m) with (length l). split; [easy|ring].
  Qed.

  Lemma bernstein_sound s x a b l : forall M, length (bernstein a b M l) = S (length l) /\
    blend s x (bernstein a b M l) = horner (fun M => form ev M x x) (ev a * (1 - s) + ev b * s) (M :: l).
  Proof.
    induction l as [|N l IH]; intros M; [simpl; split; [easy|ring]|]. cbn [bernstein].
    destruct (IH N) as [L E], (raised_sound s x M (length (N :: l))) as [L' E'].
    edestruct blend_plus as [-> ->]; [rewrite times_line_length, L; exact L'|].
    rewrite times_line_sound, E, E', form_nil. split; [easy|simpl; ring].
  Qed.

  Lemma blend_definite n s l :
    0 <= s <= 1 -> l <> [] -> all (is_definite D n) l = true -> definite n (fun x => blend s x l).
  Proof.
    intros S. induction l as [|M l IH]; [easy|]. cbn [all]. intros _ [A%H B]%andb_prop. destruct l as [|N l].
    - apply (definite_scaled _ _ _ 1 A); [lra|]. intros; simpl; ring.
    - assert (0 <= (1 - s) ^ length (N :: l)) by (apply pow_le; lra).
      apply (definite_mix _ _ _ _ ((1 - s) ^ length (N :: l)) s A (IH ltac:(easy) B)); try lra.
      + destruct (Req_dec s 0) as [->|]; [rewrite Rminus_0_r, pow1|]; lra.
      + intros; simpl; ring.
  Qed.

  Lemma on_interval_sound n l t halvings : forall lo hi, on_interval halvings n lo hi l = true ->
    Q2R lo <= t <= Q2R hi -> definite n (fun x => horner (fun M => form ev M x x) t l).
  Proof.
    assert (Whole : forall lo hi, all (is_definite D n) (bernstein (rational lo) (rational hi) (hd [] l) (tl l)) = true
      ->
                    Q2R lo <= t <= Q2R hi -> definite n (fun x => horner (fun M => form ev M x x) t l)).
    { intros lo hi E T.
      assert (exists s, 0 <= s <= 1 /\ t = Q2R lo * (1 - s) + Q2R hi * s) as (s & S & ->).
      { destruct (Req_dec (Q2R lo) (Q2R hi)); [exists 0; lra|]. set (s := (t - Q2R lo) / (Q2R hi - Q2R lo)).
        assert (s * (Q2R hi - Q2R lo) = t - Q2R lo) by (unfold s; field; lra). exists s. nra. }
      pose proof (fun x => bernstein_sound s x (rational lo) (rational hi) (tl l) (hd [] l)) as B.
      apply (blend_definite n s) in E; auto; [|intros Z; destruct (B []) as [L _]; now rewrite Z in L].
      apply (definite_scaled _ _ _ 1 E); [lra|]. intros x. rewrite (proj2 (B x)), !(ev_rational H).
      destruct l; simpl; rewrite ?form_nil; ring. }
    induction halvings as [|h IH]; intros lo hi; cbn [on_interval]; destruct all eqn:E; eauto; try discriminate.
    generalize (Qred ((lo + hi) / 2)). intros middle A T. succeeded.
    destruct (Rle_dec t (Q2R middle)); [apply (IH lo middle)|apply (IH middle hi)]; auto; lra.
  Qed.
End Interval.

(* The search tests at degrees that can be above ours, and so can be a little sharper. Halving makes up for that. *)
Definition HALVINGS := 3%nat.
(* The format has no test above degree 100; twice that leaves room for the divisors. *)
Definition MOST_DEGREE := 200%nat.

(** * One more axis: polynomials, lowest power first *)

Section Axis.
  Variable D : domain.

  Fixpoint polynomial_mul (a b : list D) :=
    match a with
    | [] => []
    | c :: a => row_add (row_scale c b) (match polynomial_mul a b with [] => [] | higher => zero :: higher end)
    end.

  (* Without the zeros at its highest powers. *)
  Definition trimmed : list D -> list D :=
    fold_right (fun c higher => match higher with [] => if is_zero c then [] else [c] | _ => c :: higher end) [].

  Fixpoint long_division (steps : nat) (a b : list D) :=
    match steps with
    | O => []
    | S steps => if all is_zero a then [] else
        let q := guess_quotient (hd zero a) (hd zero b) in
        q :: long_division steps (tl (row_add a (row_scale (mul minus_one q) b))) b
    end.

  Fixpoint polynomial_quotient (a b : list D) :=
    match b with
    | [] => []
    | c :: higher => if is_zero c then polynomial_quotient (tl a) higher
                     else long_division (S (length a) - length b) a b
    end.

  Definition polynomials : ring := {|
    element := list D; zero := []; const x := [const x]; add := row_add; mul := polynomial_mul;
    is_zero := all is_zero; tidy a := trimmed (map tidy a);
    guess_quotient a b := polynomial_quotient (trimmed a) (trimmed b) |}.

  (* A matrix of polynomials, as a polynomial of matrices. *)
  Fixpoint layers (fuel : nat) (M : table (list D)) : option (list (table D)) :=
    if all (all (all is_zero)) M then Some [] else
    match fuel with
    | O => None
    | S fuel => do higher <- layers fuel (map (map (@tl _)) M); Some (map (map (hd zero)) M :: higher)
    end.

  Definition with_axis (r : range) := {|
    ring_of := polynomials;
    named name := if String.eqb name (parameter r)
                  then Some (if Qeq_bool (lower r) (upper r) then [rational (lower r)] else [zero; one])
                  else do a <- named D name; Some [a];
    is_definite n M := given l <- layers MOST_DEGREE M; on_interval D HALVINGS n (lower r) (upper r) l |}.

  Context {p ev} (H : models D p ev).

  Lemma polynomials_sound t : @morphism polynomials (horner ev t).
  Proof.
    assert (Add : forall a b, horner ev t (row_add a b) = horner ev t a + horner ev t b).
    { unfold row_add. induction a; intros [|]; simpl; rewrite ?IHa, ?(ev_add H); ring. }
    assert (Scale : forall c a, horner ev t (row_scale c a) = ev c * horner ev t a).
    { intros c a. unfold row_scale. destruct (is_zero c) eqn:E; [rewrite (is_zero_sound H _ E); simpl; ring|].
      induction a; simpl; rewrite ?IHa, ?(ev_mul H); ring. }
    split; simpl; auto.
    - intros. rewrite (ev_const H). ring.
    - intros a b. induction a as [|c a IH]; simpl; [ring|]. rewrite Add, Scale, Rmult_plus_distr_r, Rmult_assoc, <- IH.
      destruct (polynomial_mul a b); simpl; rewrite ?(ev_zero H); ring.
    - induction a as [|c a IH]; simpl; auto. rewrite <- IH, <- (ev_tidy H c). destruct trimmed; auto.
      destruct is_zero eqn:Z; auto. rewrite (is_zero_sound H _ Z). simpl. ring.
    - induction a as [|c a IH]; simpl; intros E; auto. succeeded. rewrite IH, (is_zero_sound H c) by auto. ring.
  Qed.

  Lemma layers_sound t x fuel : forall M l, layers fuel M = Some l ->
    form (horner ev t) M x x = horner (fun M => form ev M x x) t l.
  Proof.
    assert (Zero : forall M, all (all (all is_zero)) M = true -> form (horner ev t) M x x = 0).
    { intros M Z. rewrite (form_entries _ ev ev (hd zero) (hd zero) 0 0); [ring|]. intros row a Row A.
      rewrite (is_zero_sound (polynomials_sound t) a); [ring|]. exact (all_sound _ _ (all_sound _ _ Z _ Row) _ A). }
    induction fuel as [|fuel IH]; intros M l; simpl; destruct all eqn:Z; intros E; try discriminate; succeeded; auto.
    simpl. erewrite <- IH by eauto. rewrite (form_entries _ ev (horner ev t) (hd zero) (@tl _) 1 t); [ring|].
    intros row [|c a] _ _; simpl; rewrite ?(ev_zero H); ring.
  Qed.

  Lemma with_axis_sound r : Q2R (lower r) <= p (parameter r) <= Q2R (upper r) ->
    models (with_axis r) p (horner ev (p (parameter r))).
  Proof.
    intros Inside. split; cbn [with_axis named is_definite ring_of].
    - apply polynomials_sound.
    - intros name a. destruct (String.eqb_spec name (parameter r)) as [->|_]; intros E; succeeded.
      + destruct Qeq_bool eqn:E; simpl; rewrite ?(ev_zero H), ?(ev_one H), ?(ev_rational H); [|ring].
        apply Qeq_bool_iff, Qreals.Qeq_eqR in E. lra.
      + simpl. erewrite (named_sound H) by eauto. ring.
    - intros n M E. destruct layers eqn:L; [|discriminate]. apply (on_interval_sound D H _ _ _ _ _ _ E) in Inside.
      apply (definite_scaled _ _ _ 1 Inside); [lra|]. intros x. rewrite Rmult_1_l. exact (layers_sound _ _ _ _ _ L).
  Qed.
End Axis.

(** * One more divisor d, which is positive: (a, k) stands for a / d^k *)

Section Divisor.
  Variables (D : domain) (d : D).

  Fixpoint times_power (k : nat) (a : D) := match k with O => a | S k => mul d (times_power k a) end.
  Definition over (k : nat) (x : D * nat) := times_power (k - snd x) (fst x).

  Fixpoint cancelled (a : D) (k : nat) : D * nat :=
    match k with
    | O => (a, O)
    | S fewer => match divide a d with Some q => cancelled (tidy q) fewer | None => (a, k) end
    end.

  Definition fractions : ring := {|
    element := D * nat; zero := (zero, O); const x := (const x, O);
    add x y := if is_zero (fst x) then y else if is_zero (fst y) then x else
               let k := Nat.max (snd x) (snd y) in (add (over k x) (over k y), k);
    mul x y := (mul (fst x) (fst y), (snd x + snd y)%nat);
    is_zero x := is_zero (fst x);
    tidy x := cancelled (tidy (fst x)) (snd x);
    guess_quotient x y := let (rest, unused) := cancelled (fst y) MOST_DEGREE in
                          (guess_quotient (times_power (snd y) (fst x)) rest, (snd x + (MOST_DEGREE - unused))%nat) |}.

  Definition with_divisor := {|
    ring_of := fractions;
    named name := do a <- named D name; Some (a, O);
    is_definite n M :=
      let power (x : D * nat) := if is_zero (fst x) then O else snd x in
      let k := list_max (map (fun row => list_max (map power row)) M) in
      all (all (fun x => power x <=? k)%nat) M &&& is_definite D n (map (map (over k)) M) |}.

  Context {p ev} (H : models D p ev) (Positive : 0 < ev d).
  Let quotient (x : D * nat) := ev (fst x) / ev d ^ snd x.

  Let power_nonzero k : ev d ^ k <> 0.
  Proof. apply pow_nonzero. lra. Qed.

  Lemma times_power_sound k a : ev (times_power k a) = ev d ^ k * ev a.
  Proof. induction k; simpl; rewrite ?(ev_mul H), ?IHk; ring. Qed.

  Lemma over_sound k x : (snd x <= k)%nat -> ev (over k x) = ev d ^ k * quotient x.
  Proof.
    intros L. unfold over, quotient. rewrite times_power_sound.
    replace k with (k - snd x + snd x)%nat at 2 by lia. rewrite pow_add. now field.
  Qed.

  Lemma cancelled_sound k : forall a, quotient (cancelled a k) = quotient (a, k).
  Proof.
    induction k; intros a; simpl; auto. destruct divide eqn:E; auto. rewrite IHk. unfold quotient; simpl.
    rewrite (ev_tidy H), (divide_sound H _ _ _ E). field. split; [auto|lra].
  Qed.

  Lemma with_divisor_sound : models with_divisor p quotient.
  Proof.
    assert (Zero : forall x, is_zero (fst x) = true -> quotient x = 0).
    { intros x E. unfold quotient. rewrite (is_zero_sound H _ E). lra. }
    split; [split|..]; cbn [with_divisor fractions named is_definite ring_of element zero const add mul tidy is_zero];
      auto.
    - unfold quotient; simpl. rewrite (ev_zero H). lra.
    - intros. unfold quotient; simpl. rewrite (ev_const H). lra.
    - intros x y. destruct (is_zero (fst x)) eqn:X; [rewrite (Zero x X); ring|].
      destruct (is_zero (fst y)) eqn:Y; [rewrite (Zero y Y); ring|].
      unfold quotient at 1; cbn [fst snd]. rewrite (ev_add H), !over_sound by lia. now field.
    - intros x y. unfold quotient; simpl. rewrite (ev_mul H), pow_add. now field.
    - intros x. rewrite cancelled_sound. unfold quotient; simpl. now rewrite (ev_tidy H).
    - intros name a E. succeeded. unfold quotient; simpl. erewrite (named_sound H) by eauto. lra.
    - intros n M. generalize (list_max
        (map (fun row => list_max (map (fun x : D * nat => if is_zero (fst x) then O else snd x) row)) M)).
      intros k [Fits E%H]%andb_prop.
      apply (definite_scaled _ _ _ (/ ev d ^ k) E); [now apply Rinv_0_lt_compat, pow_lt|].
      intros x. rewrite (form_entries _ ev ev (over k) (over k) (/ ev d ^ k) 0); [ring|]. intros row a Row A.
      pose proof (all_sound _ _ (all_sound _ _ Fits _ Row) _ A) as L%Nat.leb_le. destruct (is_zero (fst a)) eqn:Z.
      + unfold over. rewrite (Zero a Z), times_power_sound, (is_zero_sound H _ Z). ring.
      + rewrite over_sound by auto. now field.
  Qed.
End Divisor.

(** * The domain of a box *)

Fixpoint with_divisors (D : domain) (divisors : list term) : option domain :=
  match divisors with
  | [] => Some D
  | t :: rest => do d <- constant D t; if is_definite D 1 [[d]] then with_divisors (with_divisor D d) rest else None
  end.

Definition domain_of (box : list range) := with_divisors (fold_right (fun r D => with_axis D r) no_axes box).

Lemma domain_of_sound box divisors D p : domain_of box divisors = Some D -> inside box p -> exists ev, models D p ev.
Proof.
  unfold domain_of. intros E Inside.
  assert (exists ev, models (fold_right (fun r D => with_axis D r) no_axes box) p ev) as Axes.
  { clear E. induction box as [|r box IH]; [eexists; apply no_axes_sound|].
    destruct IH as [ev H]; [intros s S; apply Inside; now right|].
    eexists. apply (with_axis_sound _ H), Inside. now left. }
  revert E Axes. generalize (fold_right (fun r D => with_axis D r) no_axes box).
  induction divisors as [|t rest IH]; simpl; intros B E [ev H]; [injection E as <-; eauto|].
  destruct constant as [d|]; [|discriminate]. destruct is_definite eqn:P; [|discriminate].
  apply (IH _ E). eexists. apply (with_divisor_sound _ _ H).
  apply H in P as (eps & ? & P). specialize (P [1] (le_n _)). unfold form in P. simpl in P. lra.
Qed.
