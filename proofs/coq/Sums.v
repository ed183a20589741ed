(* Finite sums, and the trace of a product of matrices. *)
From Certkit Require Export Matrices.

(** * Finite sums *)

Lemma sum_ext k f g : (forall a, (a < k)%nat -> f a = g a) -> sum k f = sum k g.
Proof. induction k; simpl; intros E; auto. rewrite IHk, E; auto. Qed.

Lemma sum_linear k f g h s t :
  (forall a, (a < k)%nat -> f a = s * g a + t * h a) -> sum k f = s * sum k g + t * sum k h.
Proof. induction k; simpl; intros E; [ring|]. rewrite IHk, E by auto. ring. Qed.

Lemma sum_scale k f g s : (forall a, (a < k)%nat -> f a = s * g a) -> sum k f = s * sum k g.
Proof. intros E. rewrite (sum_linear k f g g s 0); [ring|]. intros. rewrite E by auto. ring. Qed.

Lemma sum_zero k f : (forall a, (a < k)%nat -> f a = 0) -> sum k f = 0.
Proof. intros E. rewrite (sum_scale k f f 0); [ring|]. intros. rewrite E by auto. ring. Qed.

Lemma sum_swap j k (f : nat -> nat -> R) : sum j (fun a => sum k (f a)) = sum k (fun b => sum j (fun a => f a b)).
Proof.
  induction j; simpl; [now rewrite sum_zero|]. rewrite IHj. symmetry.
  rewrite (sum_linear k _ (fun b => sum j (fun a => f a b)) (f j) 1 1); intros; ring.
Qed.

Definition only (m a : nat) := if (a =? m)%nat then 1 else 0.

Lemma sum_only k m f : (m < k)%nat -> sum k (fun a => only m a * f a) = f m.
Proof.
  induction k; simpl; intros L; [lia|]. unfold only at 2. destruct (Nat.eqb_spec k m) as [->|].
  - rewrite sum_zero; [ring|]. intros a A. unfold only. destruct (Nat.eqb_spec a m); [lia|ring].
  - rewrite IHk by lia. ring.
Qed.

Lemma sum_first k f : sum (S k) f = f O + sum k (fun a => f (S a)).
Proof. induction k; simpl in *; lra. Qed.

Lemma cauchy_schwarz k c w :
  sum k (fun a => c a * w a) ^ 2 <= sum k (fun a => c a * c a) * sum k (fun a => w a * w a).
Proof.
  set (A := sum k (fun a => c a * c a)). set (B := sum k (fun a => c a * w a)). set (C := sum k (fun a => w a * w a)).
  assert (Square : forall s t, 0 <= s * s * A - 2 * s * t * B + t * t * C).
  { intros s t. unfold A, B, C. clear. induction k; simpl; [lra|].
    pose proof (Rle_0_sqr (s * c k - t * w k)) as S. unfold Rsqr in S. lra. }
  destruct (Rlt_le_dec 0 A) as [Positive|Zero].
  - apply (Rmult_le_reg_l A); auto. specialize (Square B A). lra.
  - assert (E : A = 0) by (specialize (Square 1 0); lra). rewrite E in *. specialize (Square (C + 1) (2 * B)) as S.
    specialize (Square 0 1). assert (0 <= B * B * C) by (apply Rmult_le_pos; nra).
    destruct (Req_dec B 0) as [->|N]; [lra|]. nra.
Qed.

(** * The trace of a product of two semidefinite matrices is not negative *)

Section Trace.
  Variable k : nat.

  Definition pairing (F G : nat -> nat -> R) := sum k (fun a => sum k (fun b => F a b * G a b)).
  Definition square (c : nat -> R) a b := c a * c b.
  Definition semidefinite G := forall c, 0 <= pairing (square c) G.

  Lemma pairing_linear F G F1 G1 F2 G2 s t :
    (forall a b, (a < k)%nat -> (b < k)%nat -> F a b * G a b = s * (F1 a b * G1 a b) + t * (F2 a b * G2 a b)) ->
    pairing F G = s * pairing F1 G1 + t * pairing F2 G2.
  Proof. intros E. apply sum_linear. intros. apply sum_linear. auto. Qed.

  Lemma pairing_nested c d G : pairing (fun a b => c a * d b) G = sum k (fun a => c a * sum k (fun b => d b * G a b)).
  Proof. apply sum_ext. intros. apply sum_scale. intros. ring. Qed.

  Lemma pairing_squares c d : pairing (square c) (square d) = sum k (fun a => c a * d a) ^ 2.
  Proof.
    simpl. rewrite Rmult_1_r. apply sum_scale. intros a _. rewrite Rmult_comm. apply sum_scale. intros. unfold square.
    ring.
  Qed.

  Lemma moved_along G c m t : (m < k)%nat -> (forall a b, G a b = G b a) ->
    pairing (square (fun a => c a + t * only m a)) G = pairing (square c) G + 2 * t * sum k (fun a => c a * G m a)
      + t * t * G m m.
  Proof.
    intros M Symmetric. unfold square. rewrite !pairing_nested.
    assert (Shift : forall f, sum k (fun a => (c a + t * only m a) * f a) = sum k (fun a => c a * f a) + t * f m).
    { intros f. rewrite <- (sum_only k m f M), <- (Rmult_1_l (sum k (fun a => c a * f a))). apply sum_linear.
      intros; ring. }
    rewrite !Shift, (sum_linear k _ (fun a => c a * sum k (fun b => c b * G a b)) (fun a => c a * G m a) 1 t); [ring|].
    intros a _. rewrite Shift, (Symmetric a m). ring.
  Qed.

  (* Take one square after the other out of F, as in a Cholesky factorisation. *)
  Lemma pairing_nonneg F G : (forall a b, F a b = F b a) -> semidefinite F -> semidefinite G -> 0 <= pairing F G.
  Proof.
    intros Symmetric SF SG. assert (Zero : forall a b, (k <= a < k)%nat -> (b < k)%nat -> F a b = 0) by lia.
    revert F Symmetric SF Zero. generalize (le_n k). generalize k at 1 3. intros m.
    induction m as [|m IH]; intros M F Symmetric SF Zero.
    { rewrite (pairing_linear F G F G F G 0 0); [lra|]. intros. rewrite Zero by lia. ring. }
    assert (Moved : forall c t, 0 <= pairing (square c) F + 2 * t * sum k (fun a => c a * F m a) + t * t * F m m).
    { intros. rewrite <- moved_along; auto. }
    assert (Pivot : 0 <= F m m).
    { specialize (SF (only m)). unfold square in SF. now rewrite pairing_nested, !sum_only in SF. }
    set (rest a b := F a b - / F m m * square (F m) a b).
    assert (0 <= pairing rest G).
    { apply IH; unfold rest; try lia.
      - intros. unfold square. rewrite (Symmetric a b). ring.
      - intros c. rewrite (pairing_linear _ _ (square c) F (square c) (square (F m)) 1 (- / F m m)) by (intros; ring).
        rewrite pairing_squares. destruct Pivot as [Pivot|<-]; [|rewrite Rinv_0; specialize (SF c); lra].
        eapply Rle_trans; [apply (Moved c (- sum k (fun a => c a * F m a) / F m m))|]. right. field. lra.
      - intros a b A B. unfold square. destruct (Nat.eq_dec a m) as [->|].
        + destruct Pivot as [Pivot|Pivot]; [field; lra|]. rewrite <- Pivot.
          destruct (Req_dec (F m b) 0) as [->|]; [ring|exfalso].
          set (t := - (pairing (square (only b)) F + 1) / (2 * F m b)). specialize (Moved (only b) t).
          assert (2 * t * F m b = - (pairing (square (only b)) F + 1)) by (unfold t; now field).
          rewrite sum_only, <- Pivot in Moved by auto. lra.
        + rewrite (Symmetric m a), !(Zero a) by lia. ring. }
    rewrite (pairing_linear F G rest G (square (F m)) G 1 (/ F m m)) by (intros; unfold rest; ring).
    assert (0 <= / F m m) by (destruct Pivot as [|<-]; [auto with real|rewrite Rinv_0; lra]). specialize (SG (F m)).
    nra.
  Qed.

  Lemma pairing_comm F G : pairing F G = pairing G F.
  Proof. apply sum_ext. intros. apply sum_ext. intros. ring. Qed.

  Lemma pairing_ext F G F1 G1 :
    (forall a b, (a < k)%nat -> (b < k)%nat -> F a b * G a b = F1 a b * G1 a b) -> pairing F G = pairing F1 G1.
  Proof. intros E. apply sum_ext. intros. apply sum_ext. auto. Qed.

  Lemma quadratic_linear M M1 M2 s t c : (forall a b, (a < k)%nat -> (b < k)%nat -> M a b = s * M1 a b + t * M2 a b) ->
    quadratic k M c = s * quadratic k M1 c + t * quadratic k M2 c.
  Proof.
    intros E. apply (pairing_linear (square c) M (square c) M1 (square c) M2). intros. rewrite E by auto. ring.
  Qed.

  Lemma quadratic_ext M N c :
    (forall a b, (a < k)%nat -> (b < k)%nat -> M a b = N a b) -> quadratic k M c = quadratic k N c.
  Proof. intros E. apply (pairing_ext (square c) M (square c) N). intros. now rewrite E. Qed.

  Lemma quadratic_outer x y c :
    quadratic k (fun a b => x a * y b) c = sum k (fun a => c a * x a) * sum k (fun a => c a * y a).
  Proof. rewrite Rmult_comm. apply sum_scale. intros. rewrite Rmult_comm. apply sum_scale. intros. ring. Qed.

  Lemma quadratic_transposed M c : quadratic k (fun a b => M b a) c = quadratic k M c.
  Proof. unfold quadratic. rewrite sum_swap. apply sum_ext. intros. apply sum_ext. intros. ring. Qed.
End Trace.

Lemma pairing_sum k n F (G : nat -> nat -> nat -> R) :
  pairing k F (fun a b => sum n (G a b)) = sum n (fun i => pairing k F (fun a b => G a b i)).
Proof.
  induction n as [|n IH]; simpl.
  - rewrite (pairing_linear k F _ F F F F 0 0); intros; ring.
  - rewrite <- IH, (pairing_linear k F _ F (fun a b => sum n (G a b)) F (fun a b => G a b n) 1 1); intros; ring.
Qed.

Lemma pairing_swap k n F (T : nat -> nat -> nat -> nat -> R) G :
  pairing k F (fun a b => pairing n (T a b) G) = pairing n (fun i j => pairing k F (fun a b => T a b i j)) G.
Proof.
  unfold pairing at 2 3. rewrite pairing_sum. apply sum_ext. intros i _. rewrite pairing_sum. apply sum_ext. intros j _.
  rewrite (pairing_linear k F _ F (fun a b => T a b i j) F F (G i j) 0); intros; ring.
Qed.

(** * Forms of sums of vectors *)

Section Bilinear.
  Context {A} (ev : A -> R).

  Lemma dot_merge row : forall x y, dot ev row (merge Rplus x y) = dot ev row x + dot ev row y.
  Proof. induction row; intros [|] [|]; simpl; rewrite ?IHrow; ring. Qed.

  Lemma dot_mix row w v k : dot ev row (mix k w v) = sum k (fun a => w a * dot ev row (v a)).
  Proof.
    induction k as [|k IH]; simpl; [apply dot_nil|]. rewrite dot_merge, IH. f_equal. clear IH.
    generalize (v k). induction row; intros [|]; simpl; rewrite ?IHrow; ring.
  Qed.

  Lemma form_merge_right M y z : forall x, form ev M x (merge Rplus y z) = form ev M x y + form ev M x z.
  Proof. unfold form. induction M; intros [|]; simpl; rewrite ?IHM, ?dot_merge; ring. Qed.

  Lemma form_mix_right w v k M : forall x, form ev M x (mix k w v) = sum k (fun a => w a * form ev M x (v a)).
  Proof.
    unfold form. induction M as [|row M IH]; intros [|b x]; simpl; try (rewrite sum_zero; intros; ring).
    rewrite IH, dot_mix. symmetry.
    rewrite (sum_linear k _ (fun a => w a * dot ev row (v a)) (fun a => w a * inner (image ev M (v a)) x) b 1); intros;
      ring.
  Qed.
End Bilinear.

Lemma form_merge_left {A} (ev : A -> R) M x y z : form ev M (merge Rplus x y) z = form ev M x z + form ev M y z.
Proof. apply dot_merge. Qed.

Lemma form_mix_left {A} (ev : A -> R) M w v k z : form ev M (mix k w v) z = sum k (fun a => w a * form ev M (v a) z).
Proof. apply dot_mix. Qed.

Lemma form_mix {A} (ev : A -> R) M w v k :
  form ev M (mix k w v) (mix k w v) = pairing k (square w) (fun a b => form ev M (v a) (v b)).
Proof. unfold square. rewrite pairing_nested, form_mix_left. apply sum_ext. intros. now rewrite form_mix_right. Qed.

Lemma merge_length (x : list R) : forall y, length (merge Rplus x y) = Nat.max (length x) (length y).
Proof. induction x; intros [|]; simpl; auto. Qed.

Lemma mix_length w v n k :
  (forall a, (a < k)%nat -> length (v a) = n) -> length (mix k w v) = if (k =? 0)%nat then O else n.
Proof.
  induction k as [|k IH]; simpl; intros E; auto. rewrite merge_length, map_length, IH, E by auto.
  destruct (k =? 0)%nat; lia.
Qed.

Lemma mix_ext w v u k : (forall a, v a = u a) -> mix k w v = mix k w u.
Proof. intros E. induction k; simpl; now rewrite ?IHk, ?E. Qed.

(** * Forms entry by entry *)

Lemma dot_entries {A} (ev : A -> R) n : forall row x, (length x <= n)%nat ->
  dot ev row x = sum n (fun j => nth j (map ev row) 0 * nth j x 0).
Proof.
  induction n as [|n IH]; intros row x L.
  - destruct x; [apply dot_nil|easy].
  - destruct row as [|a row], x as [|b x]; try (rewrite sum_zero; [reflexivity|intros [|] _; simpl; ring]).
    rewrite sum_first. simpl in *. rewrite IH by lia. reflexivity.
Qed.

Definition cell {A} (ev : A -> R) M i j := nth j (map ev (nth i M [])) 0.

Lemma form_cells {A} (ev : A -> R) n M x y : (length x <= n)%nat -> (length y <= n)%nat ->
  form ev M x y = pairing n (fun i j => nth i x 0 * nth j y 0) (cell ev M).
Proof.
  intros X Y. unfold form. rewrite (dot_entries _ n), map_id by auto. apply sum_ext. intros i _. unfold image.
  rewrite (map_nth (fun row => dot ev row y) M [] i : nth i _ 0 = _).
  rewrite (dot_entries _ n), Rmult_comm by auto. symmetry. apply sum_scale. intros. unfold cell. ring.
Qed.

Lemma nth_listed {A} (f : nat -> A) n i default : (i < n)%nat -> nth i (map f (seq 0 n)) default = f i.
Proof. intros L. now rewrite (nth_indep _ _ (f O)), map_nth, seq_nth by now rewrite ?map_length, ?seq_length. Qed.

Lemma form_quadratic {A} (ev : A -> R) n M c :
  let x := map c (seq 0 n) in length x = n /\ form ev M x x = quadratic n (cell ev M) c.
Proof.
  intros x. assert (L : length x = n) by (unfold x; now rewrite map_length, seq_length). split; auto.
  rewrite (form_cells _ n) by lia. apply (pairing_ext n _ _ (square c)). intros. unfold x. now rewrite !nth_listed.
Qed.

Lemma definite_cells {A} (ev : A -> R) n M : definite n (fun x => form ev M x x) -> semidefinite n (cell ev M).
Proof.
  intros Definite c. destruct (form_quadratic ev n M c) as [L E]. change (0 <= quadratic n (cell ev M) c). rewrite <- E.
  apply (definite_nonneg _ _ _ Definite). lia.
Qed.

(* To weigh a semidefinite form of k vectors, U need be below W only in the directions that the vectors show. *)
Lemma pairing_le {A} (ev : A -> R) k n X (v : nat -> list R) U W :
  (forall a b, U a b = U b a) -> (forall a b, W a b = W b a) -> (forall a, (a < k)%nat -> length (v a) = n) ->
  semidefinite n (cell ev X) -> (forall y, let c a := weighed y (v a) in quadratic k U c <= quadratic k W c) ->
  pairing k U (fun a b => form ev X (v a) (v b)) <= pairing k W (fun a b => form ev X (v a) (v b)).
Proof.
  intros SU SW Length SX Below. set (G a b := form ev X (v a) (v b)). set (gap a b := W a b - U a b).
  enough (L : 0 <= pairing k gap G).
  { rewrite (pairing_linear k _ G W G U G 1 (-1)) in L by (intros; unfold gap; ring). lra. }
  set (T a b i j := nth i (v a) 0 * nth j (v b) 0).
  rewrite (pairing_ext k _ _ gap (fun a b => pairing n (T a b) (cell ev X))), pairing_swap
    by (intros; unfold G; now rewrite (form_cells _ n) by now rewrite Length).
  apply pairing_nonneg; auto.
  - intros i j. unfold pairing. rewrite sum_swap. apply sum_ext. intros a _. apply sum_ext. intros b _. unfold gap, T.
    rewrite SU, SW. ring.
  - intros y. rewrite pairing_comm, <- pairing_swap. specialize (Below y). set (c a := weighed y (v a)) in Below.
    change (pairing k (square c) U <= pairing k (square c) W) in Below.
    rewrite (pairing_linear k _ _ (square c) W (square c) U 1 (-1)); [lra|].
    intros a b A' B. rewrite pairing_comm. change (pairing n (square y) (T a b)) with (quadratic n (T a b) y). unfold T.
    rewrite quadratic_outer. unfold square, c, weighed, gap. rewrite !Length by auto. ring.
Qed.
