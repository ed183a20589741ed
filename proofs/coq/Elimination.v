(* Solving a loop's equations for its signals, by elimination. This is what connects, realises and discretises. *)
From Certkit Require Export Box.

Fixpoint lookup {A} (name : string) (l : list (string * A)) :=
  match l with [] => None | (key, a) :: l => if String.eqb key name then Some a else lookup name l end.
Definition lacks (l : list string) name := all (fun key => negb (String.eqb key name)) l.
Fixpoint distinct (l : list string) := match l with [] => true | name :: l => lacks l name &&& distinct l end.

Lemma lacks_sound l name : lacks l name = true -> ~ In name l.
Proof. intros E I. apply (all_sound _ _ E) in I. now rewrite String.eqb_refl in I. Qed.

Lemma distinct_sound l : distinct l = true -> NoDup l.
Proof. induction l; simpl; intros; succeeded; constructor; auto using lacks_sound. Qed.

Lemma lookup_lacks {A} (l : list (string * A)) name : lacks (names l) name = true -> lookup name l = None.
Proof. induction l as [|[key a] l]; simpl; auto. unfold lacks; simpl. now destruct String.eqb. Qed.

Lemma lookup_distinct {A} (l : list (string * A)) name a :
  distinct (names l) = true -> In (name, a) l -> lookup name l = Some a.
Proof.
  induction l as [|[key b] l IH]; simpl; [easy|]. intros [L%lacks_sound E]%andb_prop [[= -> ->]|I].
  - now rewrite String.eqb_refl.
  - destruct (String.eqb_spec key name) as [->|]; auto. destruct L. exact (in_map fst _ _ I).
Qed.

(** * A box has a point *)

Definition corner box name := lookup name (map (fun r => (parameter r, lower r)) box).
Definition at_corner box : values := fun name => match corner box name with Some q => Q2R q | None => 0 end.

Definition is_inhabited box :=
  all (fun r => given q <- corner box (parameter r); Qle_bool (lower r) q &&& Qle_bool q (upper r)) box.

Lemma corner_inside box : is_inhabited box = true -> inside box (at_corner box).
Proof.
  intros E r I. apply (all_sound _ _ E) in I. unfold at_corner. destruct corner; [|easy].
  apply andb_prop in I as [A B]. split; now apply Qreals.Qle_Rle, Qle_bool_iff.
Qed.

Lemma is_inhabited_sound box : is_inhabited box = true -> exists p, inside box p.
Proof. eauto using corner_inside. Qed.

(** * Elimination *)

Section Elimination.
  Variable D : domain.

  (* A sum of names, each with a coefficient. A definition says that a name equals such a sum. *)
  Definition linear := list (string * D).
  Definition definition := (string * linear)%type.

  Fixpoint insert name (c : D) (l : linear) : linear :=
    match l with
    | [] => [(name, c)]
    | (key, a) :: rest => if String.eqb key name then (key, add a c) :: rest else (key, a) :: insert name c rest
    end.
  Definition linear_add (a b : linear) := fold_right (fun x => insert (fst x) (snd x)) b a.
  Definition linear_scale (c : D) (l : linear) : linear :=
    if is_zero c then [] else map (fun x => (fst x, mul c (snd x))) l.
  Definition tidied (l : linear) : linear := map (fun x => (fst x, tidy (snd x))) l.
  Definition pruned (l : linear) : linear := filter (fun x => negb (is_zero (snd x))) l.

  (* It fails on a product of two signals, and on a constant term other than zero. *)
  Fixpoint linear_of (t : term) : option linear :=
    match t with
    | Signal name => Some [(name, one)]
    | Plus a b => do x <- linear_of a; do y <- linear_of b; Some (linear_add x y)
    | Times a b =>
        match constant D a, constant D b with
        | Some c, Some d => if is_zero (mul c d) then Some [] else None
        | Some c, None => do l <- linear_of b; Some (linear_scale c l)
        | None, Some c => do l <- linear_of a; Some (linear_scale c l)
        | None, None => None
        end
    | _ => do c <- constant D t; if is_zero c then Some [] else None
    end.

  (* The coefficient of a name, and the rest. *)
  Fixpoint split name (l : linear) : D * linear :=
    match l with
    | [] => (zero, [])
    | (key, a) :: l => let (c, rest) := split name l in
                       if String.eqb key name then (add a c, rest) else (c, (key, a) :: rest)
    end.

  Definition substitute (known : definition) (l : linear) :=
    let (c, rest) := split (fst known) l in
    if is_zero c then rest else linear_add (tidied (linear_scale (tidy c) (snd known))) rest.
  Definition substitute_all known := map (fun d : definition => (fst d, substitute known (snd d))).

  (* name = c name + rest becomes name = rest / (1 - c). *)
  Definition isolate (d : definition) : option definition :=
    let (c, rest) := split (fst d) (snd d) in
    if is_zero c then Some (fst d, rest)
    else do factor <- divide one (tidy (sub one c)); Some (fst d, tidied (linear_scale factor rest)).

  Definition resolved (known : list definition) (l : linear) := fold_right substitute l known.

  (* Minus the inverse of M, by the Faddeev-LeVerrier recursion, which divides only by the determinant.
     Nothing is proved of it. *)
  Definition guess_inverse (M : table D) :=
    let n := length M in
    let trace (A : table D) := fold_right (fun i => add (nth i (nth i A []) zero)) zero (seq 0 n) in
    let next '(_, A, c) k :=
      let adjugate := map (map tidy) (plus A (scale c (eye n))) in
      let A := product M adjugate in
      (adjugate, A, tidy (mul (rational (-1 # Pos.of_nat k)) (trace A))) in
    let '(adjugate, _, c) := fold_left next (seq 1 n) ([], [], one) in
    scale (guess_quotient one c) adjugate.

  (* It is zero where the definition holds. *)
  Definition residual (d : definition) := linear_add [(fst d, minus_one)] (snd d).

  Fixpoint combined (row : list D) (sums : list linear) : linear :=
    match row, sums with c :: row, l :: sums => linear_add (linear_scale c l) (combined row sums) | _, _ => [] end.

  (* Adding residuals to a name keeps its value. The inverse says which to add so that none of these names is left. *)
  Definition at_once (circle : list definition) :=
    let residuals := map residual circle in
    let M := map (fun l => map (fun name => fst (split name l)) (names circle)) residuals in
    let freed x := (fst x, pruned (tidied (linear_add [(fst x, one)] (combined (snd x) residuals)))) in
    let known := map freed (combine (names circle) (guess_inverse M)) in
    if all (fun l => all (fun x => is_zero (snd x)) (resolved known l)) residuals then Some known else None.

  (* The definitions whose 1 - c is not known to be free of zeros are solved last, and together. *)
  Fixpoint eliminate (fuel : nat) (waiting circle solved : list definition) :=
    match waiting, fuel with
    | [], _ => do known <- at_once circle; Some (known ++ fold_right substitute_all solved known)
    | _, O => None
    | d :: rest, S fuel =>
        match isolate d with
        | Some known => eliminate fuel (substitute_all known rest) (substitute_all known circle)
                          (known :: substitute_all known solved)
        | None => eliminate fuel rest (d :: circle) solved
        end
    end.

  Definition definition_of (l : string * term) : option definition := do x <- linear_of (snd l); Some (fst l, x).

  (* Each signal in terms of what no line defines. *)
  Definition solve (lines : list line) :=
    do waiting <- each definition_of (signals lines);
    do solved <- eliminate (length waiting) waiting [] [];
    let is_free := lacks (names solved) in
    if distinct (names (signals lines) ++ states lines) &&& distinct (names solved) &&& all is_free (states lines)
       &&& all (fun d => all is_free (names (snd d))) solved
    then Some solved else None.

  Fixpoint place name (c : D) (sources : list string) : option (list D) :=
    match sources with
    | [] => None
    | key :: sources => if String.eqb key name then Some [c] else do row <- place name c sources; Some (zero :: row)
    end.

  Fixpoint row_of sources (l : linear) : option (list D) :=
    match l with
    | [] => Some []
    | (name, c) :: l => do a <- place name c sources; do b <- row_of sources l; Some (row_add a b)
    end.

  (* The matrix that takes the states to the values of these terms. *)
  Definition rows_of (solved : list definition) sources :=
    each (fun t => do l <- linear_of t; row_of sources (pruned (resolved solved l))).

  Context {p ev} (H : models D p ev).

  Fixpoint worth (e : values) (l : linear) := match l with [] => 0 | (name, c) :: l => ev c * e name + worth e l end.
  Definition holds e (d : definition) := e (fst d) = worth e (snd d).

  Lemma linear_add_sound e a b : worth e (linear_add a b) = worth e a + worth e b.
  Proof.
    induction a as [|[name c] a IH]; simpl; [ring|]. rewrite Rplus_assoc, <- IH. clear IH.
    induction (linear_add a b) as [|[key x] l IH]; simpl; [ring|].
    destruct (String.eqb_spec key name) as [->|]; simpl; rewrite ?IH, ?(ev_add H); ring.
  Qed.

  Lemma linear_scale_sound e c l : worth e (linear_scale c l) = ev c * worth e l.
  Proof.
    unfold linear_scale. destruct (is_zero c) eqn:Z; [rewrite (is_zero_sound H _ Z); simpl; ring|].
    induction l as [|[name a] l IH]; simpl; rewrite ?IH, ?(ev_mul H); ring.
  Qed.

  Lemma tidied_sound e l : worth e (tidied l) = worth e l.
  Proof. induction l as [|[name a] l IH]; simpl; now rewrite ?IH, ?(ev_tidy H). Qed.

  Lemma pruned_sound e l : worth e (pruned l) = worth e l.
  Proof.
    induction l as [|[name a] l IH]; simpl; auto.
    destruct (is_zero a) eqn:Z; simpl; rewrite IH, ?(is_zero_sound H _ Z); ring.
  Qed.

  Lemma linear_of_sound e t : forall l, linear_of t = Some l -> value p e t = worth e l.
  Proof.
    assert (Zero : forall t l, (do c <- constant D t; if is_zero c then Some [] else None) = Some l -> value p e t =
      worth e l).
    { intros u l E. succeeded. erewrite (constant_sound H) by eauto. now apply H. }
    induction t; intros l; try apply Zero; cbn [linear_of value].
    - intros [= <-]. simpl. rewrite (ev_one H). ring.
    - intros E. succeeded. erewrite linear_add_sound, IHt1, IHt2; eauto.
    - destruct (constant D t1) eqn:A, (constant D t2) eqn:B; intros E; try discriminate; succeeded;
        rewrite ?linear_scale_sound, ?(constant_sound H e _ _ A), ?(constant_sound H e _ _ B).
      + rewrite <- (ev_mul H). now apply H.
      + erewrite IHt2; eauto.
      + erewrite IHt1 by eauto. ring.
  Qed.

  Lemma split_sound e name l : worth e l = ev (fst (split name l)) * e name + worth e (snd (split name l)).
  Proof.
    induction l as [|[key a] l IH]; simpl; [rewrite (ev_zero H); ring|]. rewrite IH. destruct (split name l).
    destruct (String.eqb_spec key name) as [->|]; simpl; rewrite ?(ev_add H); ring.
  Qed.

  Lemma substitute_sound e known l : holds e known -> worth e (substitute known l) = worth e l.
  Proof.
    intros K. rewrite (split_sound e (fst known) l). unfold substitute. destruct split as [c rest]; simpl.
    destruct (is_zero c) eqn:Z; [rewrite (is_zero_sound H _ Z); ring|].
    now rewrite linear_add_sound, tidied_sound, linear_scale_sound, (ev_tidy H), K.
  Qed.

  Lemma substitute_all_sound e known l :
    holds e known -> Forall (holds e) (substitute_all known l) <-> Forall (holds e) l.
  Proof.
    intros K. unfold substitute_all. rewrite Forall_map.
    split; apply Forall_impl; intros d; unfold holds; simpl; now rewrite substitute_sound.
  Qed.

  Lemma isolate_sound e d known : isolate d = Some known -> holds e known <-> holds e d.
  Proof.
    unfold isolate, holds. rewrite (split_sound e (fst d) (snd d)). destruct split as [c rest]; simpl.
    destruct (is_zero c) eqn:Z; [intros [= <-]; simpl; rewrite (is_zero_sound H _ Z); lra|].
    destruct divide as [f|] eqn:E; intros [= <-]; simpl. rewrite tidied_sound, linear_scale_sound.
    apply (divide_sound H) in E. rewrite (ev_tidy H), (ev_sub H), (ev_one H) in E. split; intros A.
    - rewrite A. rewrite <- (Rmult_1_l (worth e rest)) at 3. rewrite E. ring.
    - replace (worth e rest) with ((1 - ev c) * e (fst d)) by lra. rewrite <- Rmult_assoc, <- E. ring.
  Qed.

  Lemma resolved_sound e known l : Forall (holds e) known -> worth e (resolved known l) = worth e l.
  Proof. induction 1; simpl; now rewrite ?substitute_sound. Qed.

  Lemma residual_sound e d : holds e d <-> worth e (residual d) = 0.
  Proof. unfold residual, holds. rewrite linear_add_sound. simpl. rewrite (ev_minus_one H). lra. Qed.

  Lemma at_once_sound e circle known :
    at_once circle = Some known -> Forall (holds e) known <-> Forall (holds e) circle.
  Proof.
    unfold at_once. generalize (combine (names circle)
      (guess_inverse (map (fun l => map (fun name => fst (split name l)) (names circle)) (map residual circle)))).
    intros rows. passed Test. intros E. split; intros Hold.
    - apply Forall_forall. intros d I%(in_map residual). apply (all_sound _ _ Test) in I.
      replace (map _ rows) with known in I by congruence. apply residual_sound.
      rewrite <- (resolved_sound _ _ _ Hold). clear - I H.
      induction (resolved known (residual d)) as [|[name c] l IH]; simpl in *; auto. succeeded.
      rewrite IH, (is_zero_sound H c) by auto. ring.
    - assert (Zero : forall row, worth e (combined row (map residual circle)) = 0).
      { clear - Hold H. induction Hold as [|d l Z%residual_sound _ IH]; intros [|c row]; auto. cbn [map combined].
        rewrite linear_add_sound, linear_scale_sound, Z, IH. ring. }
      replace known with (map (fun x => (fst x,
        pruned (tidied (linear_add [(fst x, one)] (combined (snd x) (map residual circle)))))) rows) by congruence.
      apply Forall_map, Forall_forall. intros x _. unfold holds. cbn [fst snd].
      rewrite pruned_sound, tidied_sound, linear_add_sound, Zero. simpl. rewrite (ev_one H). ring.
  Qed.

  Lemma eliminate_sound e fuel : forall waiting circle solved result,
    eliminate fuel waiting circle solved = Some result ->
    Forall (holds e) result <-> Forall (holds e) waiting /\ Forall (holds e) circle /\ Forall (holds e) solved.
  Proof.
    assert (Last : forall circle solved result, eliminate O [] circle solved = Some result ->
      Forall (holds e) result <-> Forall (holds e) [] /\ Forall (holds e) circle /\ Forall (holds e) solved).
    { cbn [eliminate]. intros circle solved result. destruct at_once as [known|] eqn:E; intros [= <-].
      rewrite Forall_app, <- (at_once_sound e _ _ E). pose proof (Forall_nil (holds e)).
      enough (Forall (holds e) known ->
              Forall (holds e) (fold_right substitute_all solved known) <-> Forall (holds e) solved) by tauto.
      clear - H. induction 1; simpl; now rewrite ?substitute_all_sound. }
    induction fuel as [|fuel IH]; intros [|d rest] circle solved result; try apply Last; try discriminate.
    cbn [eliminate]. destruct isolate as [known|] eqn:I; intros E; rewrite (IH _ _ _ _ E), !Forall_cons_iff; [|tauto].
    pose proof (isolate_sound e _ _ I). pose proof (substitute_all_sound e known) as Same.
    pose proof (Same rest). pose proof (Same circle). pose proof (Same solved). clear Same Last IH. tauto.
  Qed.

  Lemma definitions_sound e l : forall m, each definition_of l = Some m ->
    Forall (holds e) m <-> Forall (fun x => e (fst x) = value p e (snd x)) l.
  Proof.
    induction l as [|x l IH]; simpl; intros m E; succeeded; [now split|]. unfold definition_of in *. succeeded.
    rewrite !Forall_cons_iff, IH by auto. unfold holds; simpl. erewrite linear_of_sound by eauto. tauto.
  Qed.

  Lemma solve_sound lines solved e : solve lines = Some solved -> consistent p lines e <-> Forall (holds e) solved.
  Proof.
    unfold solve. destruct each eqn:A; [|discriminate]. destruct eliminate eqn:B; [|discriminate].
    passed Tests. intros [= <-]. rewrite (eliminate_sound _ _ _ _ _ _ B), (definitions_sound _ _ _ A), Forall_forall.
    split; [split; [intros [s t]|]; auto|]. intros [C _] s t. apply C.
  Qed.

  Lemma solve_solvable lines solved : solve lines = Some solved -> solvable p lines.
  Proof.
    intros S. generalize S. unfold solve. destruct each; [|discriminate]. destruct eliminate; [|discriminate].
    passed Tests. intros [= ->].
    apply andb_prop in Tests as [[[Once Distinct]%andb_prop States]%andb_prop Free]. split; [now apply distinct_sound|].
    exists (fun e name => match lookup name solved with Some l => worth e l | None => e name end). intros e. split.
    - apply (solve_sound _ _ _ S), Forall_forall. intros [name sum] I. unfold holds; simpl.
      rewrite (lookup_distinct _ _ _ Distinct I). apply (all_sound _ _ Free) in I. simpl in I.
      induction sum as [|[key c] sum IH]; simpl in *; auto. succeeded. now rewrite lookup_lacks, IH.
    - intros s I. now rewrite (lookup_lacks _ _ (all_sound _ _ States _ I)).
  Qed.

  Lemma row_of_sound e sources l : forall row, row_of sources l = Some row -> worth e l = dot ev row (map e sources).
  Proof.
    induction l as [|[name c] l IH]; simpl; intros row E; [now injection E as <-|].
    destruct place as [a|] eqn:P; [|discriminate]. succeeded. rewrite (dot_add H), (IH _ eq_refl). f_equal.
    clear - P H. revert a P. induction sources as [|key sources IH]; simpl; [discriminate|].
    destruct (String.eqb_spec key name) as [->|]; intros a P; succeeded; simpl; rewrite ?(ev_zero H), <- ?IH by auto;
      ring.
  Qed.

  Lemma rows_of_sound lines solved sources ts M e : solve lines = Some solved -> rows_of solved sources ts = Some M ->
    consistent p lines e -> map (value p e) ts = image ev M (map e sources).
  Proof.
    intros S E C. apply (solve_sound _ _ _ S) in C. revert E. apply each_sound. intros t row E.
    destruct linear_of as [l|] eqn:L; [|discriminate].
    now rewrite <- (row_of_sound _ _ _ _ E), (linear_of_sound _ _ _ L), pruned_sound, resolved_sound.
  Qed.
End Elimination.
