// The critical load of the portal of workload P, with one thread for each case and all its work in registers.
// It is the algorithm of peers/frame_loops.py, and like it has no statuses and no test for double roots.
// ABOVE and BELOW, the polynomials of the stability functions, come from "stability.h", which portal.py writes.
#include <cuda_runtime.h>
#include <math.h>

#include "stability.h"

#define SHARED __host__ __device__ __forceinline__
#define EACH(i, from, to) _Pragma("unroll") for (int i = (from); i < (to); i++)

constexpr int MEMBERS = 3, SIZE = 6;
constexpr double CLAMPED = 4 * M_PI * M_PI;

struct Member { double L, c, s, EA, EI; int i, j; bool sprung; };  // An end's first unknown, or -1 if fixed.
struct Turns { double single, twin, chord; };                      // Single and double curvature, and sway.
struct Bending { double single, twin, single_share, twin_share, single_rate, twin_rate; };

SHARED Member member(int m) {
  if (m == 1) return {500, 1, 0, 21000 * 33.4, 21000 * 2770., 0, 3, true};
  return {400, 0, 1, 21000 * 43., 21000 * 1510., -1, m == 0 ? 0 : 3, false};
}

SHARED int unknown(Member b, int freedom) {
  int first = freedom < 3 ? b.i : b.j;
  return first < 0 ? -1 : first + freedom % 3;
}

SHARED double moved(Member b, const double* x, int freedom) {
  return unknown(b, freedom) < 0 ? 0 : x[unknown(b, freedom)];
}

// K becomes L D L'. Returns the count of roots passed.
template <bool LOADED>
SHARED int factorise(double R, const double* N, double factor, double K[SIZE][SIZE], Bending* state) {
  int passed = 0;
  EACH(a, 0, SIZE) EACH(b, 0, SIZE) K[a][b] = 0;
  EACH(m, 0, MEMBERS) {
    Member b = member(m);
    bool bare = !LOADED || b.sprung;  // The beam carries no axial force.
    double P = bare ? 0 : N[m], z = factor * P * (0.25 * b.L * b.L / b.EI);
    double tail = bare ? 0.2 : above(z) / below(z), half = 3 - z * tail, single = 1 - z / half;
    Bending& k = state[m];
    k.single = single * (2 * b.EI / b.L), k.twin = half * (2 * b.EI / b.L);
    k.single_share = b.sprung ? R / (R + k.single) : 1, k.twin_share = b.sprung ? R / (R + k.twin) : 1;
    k.single_rate = 0.25 * b.L * P * (1 - single / half), k.twin_rate = 0.25 * b.L * P * (1 - tail * half);
    double S = k.single * k.single_share, D = k.twin * k.twin_share, sway = 2 * D - factor * P * b.L;
    double nx = -b.s / b.L, ny = b.c / b.L;
    double along[] = {-b.c, -b.s, 0, b.c, b.s, 0}, chord[] = {-nx, -ny, 0, nx, ny, 0};
    double together[] = {0, 0, 1, 0, 0, 1}, apart[] = {0, 0, 1, 0, 0, -1};
    EACH(p, 0, 6) EACH(q, 0, 6) {
      int row = unknown(b, p), column = unknown(b, q);
      if (column < 0 || column > row) continue;
      double coupling = chord[p] * together[q] + together[p] * chord[q];
      if (along[p] * along[q]) K[row][column] += b.EA / b.L * along[p] * along[q];
      if (chord[p] * chord[q]) K[row][column] += sway * (chord[p] * chord[q]);
      if (coupling) K[row][column] -= D * coupling;
      if (together[p] * together[q]) K[row][column] += 0.5 * (D + S * apart[p] * apart[q]);
    }
  }
  EACH(j, 0, SIZE) {
    passed += K[j][j] <= 0;
    K[j][j] = 1 / K[j][j];
    EACH(k, j + 1, SIZE) {
      double multiplier = K[k][j] * K[j][j];
      EACH(i, k, SIZE) K[i][k] -= multiplier * K[i][j];
      K[k][j] = multiplier;
    }
  }
  return passed;
}

SHARED void substitute(const double K[SIZE][SIZE], double* x) {
  EACH(j, 0, SIZE) EACH(k, j + 1, SIZE) x[k] -= K[k][j] * x[j];
  EACH(back, 0, SIZE) {
    int j = SIZE - 1 - back;
    x[j] *= K[j][j];
    EACH(k, j + 1, SIZE) x[j] -= K[k][j] * x[k];
  }
}

// One inverse iteration on the columns' turns. Returns Rayleigh's step.
SHARED double inverse_step(const double* N, const double K[SIZE][SIZE], const Bending* state, Turns* turns) {
  double x[SIZE] = {}, work = 0, fall = 0;
  EACH(m, 0, MEMBERS) {
    Member b = member(m);
    if (b.sprung) continue;
    Turns& t = turns[m];
    t.single *= state[m].single_rate, t.twin *= state[m].twin_rate, t.chord *= N[m] * b.L;
    x[b.j] -= (t.chord - 2 * t.twin) * (1 / b.L), x[b.j + 2] += t.twin - t.single;
  }
  substitute(K, x);
  EACH(m, 0, MEMBERS) {
    Member b = member(m);
    if (b.sprung) continue;
    double chord = -x[b.j] * (1 / b.L), single = -0.5 * x[b.j + 2], twin = -single - chord;
    work += 2 * (single * turns[m].single + twin * turns[m].twin) + chord * turns[m].chord;
    fall += 2 * (state[m].single_rate * single * single + state[m].twin_rate * twin * twin);
    fall += N[m] * b.L * chord * chord;
    turns[m] = {single, twin, chord};
  }
  return work / fall;
}

SHARED double critical_load(double R) {
  double K[SIZE][SIZE], N[MEMBERS] = {}, x[SIZE] = {0, -1, 0, 0, -1, 0}, low = 0, high = INFINITY;
  Bending state[MEMBERS];
  Turns turns[MEMBERS];
  factorise<false>(R, N, 0, K, state);
  substitute(K, x);
  EACH(m, 0, MEMBERS) {
    Member b = member(m);
    if (b.sprung) continue;
    N[m] = -b.EA / b.L * moved(b, x, 4);
    state[m].single_rate = N[m] * (b.L / 6), state[m].twin_rate = N[m] * (b.L / 10);
    turns[m] = {0.3, 0.1 * m, 1};
    high = fmin(high, CLAMPED * b.EI / (b.L * b.L) / N[m]);
  }
  inverse_step(N, K, state, turns);
  double trial = fmin(inverse_step(N, K, state, turns), 0.9 * high);
  for (int tries = 0; tries < 150; tries++) {
    int passed = factorise<true>(R, N, trial, K, state);
    double step = inverse_step(N, K, state, turns);
    if (!passed && step >= 0 && step <= 5e-9 * trial) return trial + step;
    (passed ? high : low) = trial;
    trial = (trial + step) * (1 - 1e-9);
    if (!(low < trial && trial < high)) trial = 0.5 * (low + high);
  }
  return NAN;
}

__global__ void solve(double* loads, const double* R, int cases) {
  int i = blockIdx.x * blockDim.x + threadIdx.x;
  if (i < cases) loads[i] = critical_load(R[i]);
}

// The same code on the host, to check it where there is no card.
extern "C" void on_host(double* loads, const double* R, int cases) {
  for (int i = 0; i < cases; i++) loads[i] = critical_load(R[i]);
}

// Returns the least of several times in seconds, with the stiffnesses already on the card; NaN on an error.
extern "C" double on_card(double* loads, const double* R, int cases) {
  double *given = nullptr, *found = nullptr;
  float least = INFINITY, milliseconds = 0;
  cudaEvent_t start, end;
  cudaEventCreate(&start), cudaEventCreate(&end);
  cudaMalloc(&given, 8ul * cases), cudaMalloc(&found, 8ul * cases);
  cudaMemcpy(given, R, 8ul * cases, cudaMemcpyHostToDevice);
  for (int repeat = 0; repeat < 20; repeat++) {
    cudaEventRecord(start);
    solve<<<(cases + 127) / 128, 128>>>(found, given, cases);
    cudaEventRecord(end), cudaEventSynchronize(end), cudaEventElapsedTime(&milliseconds, start, end);
    least = fmin(least, milliseconds);
  }
  cudaMemcpy(loads, found, 8ul * cases, cudaMemcpyDeviceToHost);
  cudaFree(given), cudaFree(found);
  return cudaGetLastError() == cudaSuccess ? 1e-3 * least : NAN;
}
