// Compiled once for each instruction set. All the arithmetic is done by tiles of up to three
// vectors by kColumns, which stay in registers. Unlike a BLAS's, they cost next to nothing to
// start, and most panels of a sparse factor are small.

#include "kernel/dense.hpp"
#include "kernel/isa_vector.hpp"

namespace plaice::core::PLAICE_ISA {
namespace {

constexpr int kRows = 3 * kWidth, kColumns = kWidth == 8 ? 8 : 4;
/// A strip of kRows by this fits the first-level cache; and with this many columns, B the second.
constexpr int kDepth = 128, kBreadth = 384;

PLAICE_INLINE int least(int a, int b) { return a < b ? a : b; }

PLAICE_INLINE MatrixView from(MatrixView a, long i, long j) {
  return {a.data + i * a.row_stride + j * a.column_stride, a.row_stride, a.column_stride};
}

template <int V, int N>
struct Tile {
  PLAICE_INLINE explicit Tile(int rows) : last(rows - (V - 1) * kWidth) {}

  PLAICE_INLINE Vector read(const double* column, int v) const {
    return v < V - 1 ? load(column + v * kWidth) : last.load(column + v * kWidth);
  }
  PLAICE_INLINE void write(double* column, int v, Vector x) const {
    v < V - 1 ? store(column + v * kWidth, x) : last.store(column + v * kWidth, x);
  }

  /// sums = A B. Columns beyond B's last repeat it.
  PLAICE_INLINE void multiply(int columns, int depth, const double* a, long a_stride,
                              MatrixView b) {
    long offsets[N];
#pragma GCC unroll 8
    for (int j = 0; j < N; ++j) {
      offsets[j] = least(j, columns - 1) * b.column_stride;
#pragma GCC unroll 3
      for (int v = 0; v < V; ++v) sums[j][v] = Vector{};
    }
    for (const double* row = b.data; depth > 0; --depth, a += a_stride, row += b.row_stride) {
      Vector column[V];
#pragma GCC unroll 3
      for (int v = 0; v < V; ++v) column[v] = read(a, v);
#pragma GCC unroll 8
      for (int j = 0; j < N; ++j) {
#pragma GCC unroll 3
        for (int v = 0; v < V; ++v) sums[j][v] += column[v] * row[offsets[j]];
      }
    }
  }

  Part last;
  Vector sums[N][V];
};

template <int V, int N>
void multiply_tile(int rows, int columns, int depth, double scale, const double* a, long a_stride,
                   const MatrixView& b, double* c, long c_stride, bool overwrites) {
  Tile<V, N> tile(rows);
  tile.multiply(columns, depth, a, a_stride, b);
#pragma GCC unroll 8
  for (int j = 0; j < N; ++j, c += c_stride) {
    if (j == columns) break;
#pragma GCC unroll 3
    for (int v = 0; v < V; ++v)
      tile.write(c, v, (overwrites ? Vector{} : tile.read(c, v)) + scale * tile.sums[j][v]);
  }
}

constexpr decltype(&multiply_tile<1, 1>) kTiles[3][3] = {
    {multiply_tile<1, 1>, multiply_tile<1, kColumns / 2>, multiply_tile<1, kColumns>},
    {multiply_tile<2, 1>, multiply_tile<2, kColumns / 2>, multiply_tile<2, kColumns>},
    {multiply_tile<3, 1>, multiply_tile<3, kColumns / 2>, multiply_tile<3, kColumns>}};

/// A matrix whose columns are not contiguous, into a strip whose stride is kRows.
void pack_across(MatrixView a, int rows, int columns, double* strip) {
  using Pair = double __attribute__((vector_size(16), aligned(8)));
  const int paired_rows = a.column_stride == 1 ? rows & ~1 : 0, paired_columns = columns & ~1;
  for (int i = 0; i < paired_rows; i += 2) {
    const double *upper = from(a, i, 0).data, *lower = upper + a.row_stride;
#pragma GCC unroll 4
    for (long p = 0; p < paired_columns; p += 2) {
      const Pair x = *reinterpret_cast<const Pair*>(upper + p),
                 y = *reinterpret_cast<const Pair*>(lower + p);
      *reinterpret_cast<Pair*>(strip + p * kRows + i) = Pair{x[0], y[0]};
      *reinterpret_cast<Pair*>(strip + (p + 1) * kRows + i) = Pair{x[1], y[1]};
    }
  }
  for (int i = 0; i < rows; ++i) {
    for (long p = i < paired_rows ? paired_columns : 0; p < columns; ++p)
      strip[p * kRows + i] = *from(a, i, p).data;
  }
}

/// Rows from `first` and columns [begin, end) of A, into a strip whose stride is kRows.
void pack(MatrixView a, bool symmetric, int first, int rows, int begin, int end, double* strip) {
  if (a.row_stride != 1) return pack_across(from(a, first, begin), rows, end - begin, strip);
  const int whole = (rows - 1) / kWidth * kWidth;
  const Part rest(rows - whole);
  for (long p = begin; p < (symmetric ? least(end, first + rows) : end); ++p) {
    const double* column = a.data + first + p * a.column_stride;
    double* to = strip + (p - begin) * kRows;
    for (int i = 0; i < kRows - kWidth; i += kWidth) {
      if (i < whole) store(to + i, load(column + i));
    }
    store(to + whole, rest.load(column + whole));
  }
  if (!symmetric) return;
  // Above the diagonal: first beside it, then the whole columns after it.
  const MatrixView mirrored{a.data, a.column_stride, 1};
  const int after = first + rows < begin ? begin : least(first + rows, end);
  for (long p = first < begin ? begin : first; p < after; ++p) {
    for (int i = 0; i < p - first; ++i)
      strip[(p - begin) * kRows + i] = *from(mirrored, first + i, p).data;
  }
  if (after < end)
    pack_across(from(mirrored, first, after), rows, end - after, strip + (after - begin) * kRows);
}

void multiply(int m, int n, int k, double scale, MatrixView a, MatrixView b, double* c,
              long c_stride, int form) {
  const bool symmetric = form & DenseKernels::kSymmetric,
             overwrites = form & DenseKernels::kOverwrites;
  if (m == 1 && b.column_stride == 1 && c_stride == 1 && n > 1) {  // c' = B' a'
    return multiply(n, 1, k, scale, {b.data, 1, b.row_stride}, {a.data, a.column_stride, 0}, c, n,
                    overwrites);
  }
  if (a.column_stride == 1 && b.row_stride == 1 && (m == 1 || n == 1) && !symmetric) {
    for (long j = 0; j < n; ++j, c += c_stride) {
      for (long i = 0; i < m; ++i)
        c[i] = (overwrites ? 0 : c[i]) + scale * dot(from(a, i, 0).data, from(b, 0, j).data, k);
    }
    return;
  }
  alignas(64) double strip[kRows * kDepth];
  const bool packs = symmetric || a.row_stride != 1 || n > 3 * kColumns;
  for (int left = 0; left < n; left += kBreadth) {
    for (int p = 0; p < k; p += kDepth) {
      for (int i = 0; i < m; i += kRows) {
        const int rows = least(kRows, m - i), depth = least(kDepth, k - p);
        const int right =
            least(left + kBreadth, form & DenseKernels::kLowerOnly ? least(n, i + rows) : n);
        if (packs && left < right) pack(a, symmetric, i, rows, p, p + depth, strip);
        for (int j = left; j < right; j += kColumns) {
          const int columns = least(kColumns, right - j);
          kTiles[(rows - 1) / kWidth][(columns > 1) + (columns > kColumns / 2)](
              rows, columns, depth, scale, packs ? strip : from(a, i, p).data,
              packs ? kRows : a.column_stride, from(b, p, j), c + i + j * c_stride, c_stride,
              overwrites && p == 0);
        }
      }
    }
  }
}

/// Some rows of B = B inverse(U), for an upper triangular U whose diagonal has these reciprocals.
template <int V>
void divide_strip(int rows, int n, MatrixView u, const double* reciprocals, double* b,
                  long b_stride) {
  for (int first = 0; first < n; first += kColumns) {
    const int columns = least(kColumns, n - first);
    Tile<V, kColumns> tile(rows);
    tile.multiply(columns, first, b, b_stride, from(u, 0, first));
#pragma GCC unroll 8
    for (int j = 0; j < kColumns; ++j) {
      if (j == columns) break;
      double* column = b + (first + j) * b_stride;
#pragma GCC unroll 8
      for (int p = 0; p < j; ++p) {
        const double weight = *from(u, first + p, first + j).data;
#pragma GCC unroll 3
        for (int v = 0; v < V; ++v) tile.sums[j][v] += tile.sums[p][v] * weight;
      }
#pragma GCC unroll 3
      for (int v = 0; v < V; ++v) {
        tile.sums[j][v] = (tile.read(column, v) - tile.sums[j][v]) * reciprocals[first + j];
        tile.write(column, v, tile.sums[j][v]);
      }
    }
  }
}

void divide_by_upper(int m, int n, MatrixView u, double* b, long b_stride) {
  constexpr int kWidest = 64;
  if (n > kWidest) {
    const int left = (n / 2 + kColumns - 1) / kColumns * kColumns;
    divide_by_upper(m, left, u, b, b_stride);
    multiply(m, n - left, left, -1, {b, 1, b_stride}, from(u, 0, left), b + left * b_stride,
             b_stride, DenseKernels::kAdds);
    return divide_by_upper(m, n - left, from(u, left, left), b + left * b_stride, b_stride);
  }
  double reciprocals[kWidest];
  for (int j = 0; j < n; ++j) reciprocals[j] = 1 / *from(u, j, j).data;
  for (int i = 0; i < m; i += kRows) {
    const int rows = least(kRows, m - i);
    const auto divide = rows > 2 * kWidth ? divide_strip<3>
                        : rows > kWidth   ? divide_strip<2>
                                          : divide_strip<1>;
    divide(rows, n, u, reciprocals, b + i, b_stride);
  }
}

// With its rows and columns in reverse, L is upper triangular.
void divide_by_lower(int m, int n, const double* l, long l_stride, double* b, long b_stride) {
  divide_by_upper(m, n, {l + (n - 1) * (l_stride + 1), -1, -l_stride}, b + (n - 1) * b_stride,
                  -b_stride);
}

int cholesky(int m, int n, double* a, long stride) {
  constexpr int kLeaf = 8;
  if (n > kLeaf) {
    const int left = (n / 2 + kLeaf - 1) / kLeaf * kLeaf;
    double *below = a + left, *corner = below + left * stride;
    if (const int bad = cholesky(m, left, a, stride); bad >= 0) return bad;
    multiply(m - left, n - left, left, -1, {below, 1, stride}, {below, stride, 1}, corner, stride,
             DenseKernels::kLowerOnly);
    const int bad = cholesky(m - left, n - left, corner, stride);
    return bad < 0 ? bad : left + bad;
  }
  // Without square roots at first, since each column waits for the one before.
  double leaf[kLeaf][kLeaf];
#pragma GCC unroll 8
  for (int j = 0; j < kLeaf; ++j) {
#pragma GCC unroll 8
    for (int i = j; i < kLeaf; ++i) leaf[j][i] = i < n ? a[i + j * stride] : 0;
  }
#pragma GCC unroll 8
  for (int j = 0; j < kLeaf; ++j) {
    if (j == n) break;
    if (!(leaf[j][j] > 0)) return j;
    const double reciprocal = 1 / leaf[j][j], scale = __builtin_sqrt(reciprocal);
#pragma GCC unroll 8
    for (int p = j; p < kLeaf; ++p) {
      if (p < n) a[p + j * stride] = leaf[j][p] * scale;
#pragma GCC unroll 8
      for (int i = p; i < kLeaf; ++i) {
        if (p > j) leaf[p][i] -= leaf[j][i] * (leaf[j][p] * reciprocal);
      }
    }
  }
  if (m > n) divide_by_upper(m - n, n, {a, stride, 1}, a + n, stride);
  return -1;
}

/// Calls visit(i, part, columns) for each vector of rows from i that lie together in the array.
PLAICE_INLINE void for_each_stretch(int m, int n, const int* places, auto visit) {
  for (int i = 0, end; i < m; i = end) {
    end = least(i + kWidth, m);
    while (places[end - 1] - places[i] != end - 1 - i) --end;
    visit(i, Part(end - i), least(n, end));
  }
}

void subtract_at(int m, int n, const double* triangle, long stride, const int* places,
                 const int* columns, double* array) {
  for_each_stretch(m, n, places, [&](int i, Part part, int count) __attribute__((always_inline)) {
    double* const row = array + places[i];
    for (long j = 0; j < count; ++j)
      part.store(row + columns[j],
                 part.load(row + columns[j]) - part.load(triangle + i + j * stride));
  });
}

void read_at(int m, int n, double* triangle, long stride, const int* places, const int* columns,
             const double* array) {
  for_each_stretch(m, n, places, [&](int i, Part part, int count) __attribute__((always_inline)) {
    const double* const row = array + places[i];
    for (long j = 0; j < count; ++j)
      part.store(triangle + i + j * stride, part.load(row + columns[j]));
  });
}

void forward(int m, int n, const double* panel, double* x) {
  for (int j = 0; j < n; ++j, panel += m) {
    const double known = x[j] / panel[j];
    // Each vector of x keeps its place from column to column, so its load follows its last store.
    int i = j + 1;
    for (const int end = least(m, (j + kWidth) / kWidth * kWidth); i < end; ++i)
      x[i] -= panel[i] * known;
    for (; i + kWidth <= m; i += kWidth) store(x + i, load(x + i) - load(panel + i) * known);
    if (i < m) store(x + i, load(x + i) - Part(m - i).load(panel + i) * known);
  }
}

void backward(int m, int n, const double* panel, double* x) {
  // A few columns at a time take the rows below them, for which they need not wait for each other.
  for (int end = n, first; end > 0; end = first) {
    first = end - least(end, 8);
    double sums[8];
    for (int j = first; j < end; ++j)
      sums[j - first] = dot(panel + 1L * j * m + end, x + end, m - end);
    for (int j = end - 1; j >= first; --j) {
      const double* column = panel + 1L * j * m;
      const double reciprocal = 1 / column[j];
      for (int i = end - 1; i > j; --i) sums[j - first] += column[i] * x[i];
      x[j] -= sums[j - first] * reciprocal;
    }
  }
}

}  // namespace

extern const DenseKernels kDenseKernels;
constexpr DenseKernels kDenseKernels{multiply, cholesky, divide_by_lower, subtract_at,
                                     read_at,  forward,  backward};

}  // namespace plaice::core::PLAICE_ISA
