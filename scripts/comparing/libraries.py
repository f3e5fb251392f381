"""The expressions and statements of the libraries that compile, by topic, in the notation of `grammar`."""
# ruff: noqa: E501

_TEXT = r"""
str := $str + $str | $str * $small | $str[$small] | $str[$small:$int] | $str[::$small] | $str.upper() | $str.lower()
str := $str.strip() | $str.lstrip($str) | $str.rstrip($str) | $str.title() | $str.capitalize() | $str.replace($str, $str)
str := $str.replace($str, $str, $small) | $str.join($iter[str]) | $str.zfill($count) | $str.center($count, "*")
str := $str.ljust($small) | $str.rjust($count * 2, "é") | $str.removeprefix($str) | $str.removesuffix($str) | $str.casefold()
str := str($P) | repr($P) | str($num) | str($wide) | str($id) | chr($int % 70000 + 32) | hex($int) | bin($int) | $str.swapcase()
str := f"{$!P}" | f"{$!P!r}:{$!str}" | f"{$!float:.2f}" | f"{$!num:8.3g}" | f"{$!int:+05d}" | f"{$!int:,}" | f"{$!str:>6}"
str := f"{$!id}-{$!int:x}" | f"{$!float:.{$!count}f}" | f"{$!float:.1%}" | f"{$!float:e}" | format($num, "<7")
str := "%s/%d" % ($id, $int) | "%5.1f" % $num | "{} {!r}".format($P, $str) | "{1}{0:3}".format($int, $str)
int := len($str) | $str.find($str) | $str.rfind($str, $small) | $str.count($str) | $str.index($str, $small, $int) | ord($str[0])
int := int($str) | int($str, 16) | int(str($int)) | len(str($id)) | len($str.encode())
float := float($str) | float(repr($float))
bool := $str in $str | $str.startswith($str) | $str.endswith(($str, $str)) | $str.startswith($str, $small) | $str.isdigit()
bool := $str.isalpha() | $str.isupper() | $str.islower() | $str.isspace() | $str.isalnum() | $str == $id | str($id) < $str
list[str] := $str.split() | $str.split($str) | $str.split(None, $small) | $str.rsplit($str, $count) | $str.splitlines()
run[str] := $str.partition($str) | $str.rpartition($str)
iter[str] := $str | reversed($str)
"""

_ONE_FLOAT = "sqrt exp expm1 log log1p log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc"
_ONE_FLOAT += " gamma lgamma fabs degrees radians cbrt exp2 ulp"
_TWO_FLOATS = "pow atan2 fmod remainder copysign hypot log nextafter"
_MATH = rf"""
float := {" | ".join(f"math.{name}($N)" for name in _ONE_FLOAT.split())}
float := {" | ".join(f"math.{name}($N, $N)" for name in _TWO_FLOATS.split())}
float := math.fsum($iter[N]) | math.hypot($N, $N, $N) | math.dist($pair[N,N], $pair[N,N]) | math.ldexp($float, $int)
float := math.modf($N)[0] | math.frexp($N)[0] | math.log($wide) | math.pi * $N
int := math.floor($num) | math.ceil($num) | math.trunc($num) | math.gcd($int, $int) | math.lcm($int, $int) | math.isqrt($int)
int := math.comb($int % 70, $small) | math.perm($int % 30, $small) | math.factorial($int % 24 - 1) | math.gcd(*$list[int])
num := math.prod($iter[num]) | operator.add($num, $num) | operator.neg($num) | functools.reduce(operator.mul, $iter[num], 1)
bool := math.isnan($N) | math.isinf($N) | math.isfinite($N) | math.isclose($N, $N) | math.isclose($N, $N, abs_tol=$float)
"""

_COLLECTIONS = r"""
Counter[K] := Counter() | Counter($iter[K]) | Counter($dict[K,int]) | $Counter[K] + $Counter[K] | $Counter[K] - $Counter[K]
Counter[K] := $Counter[K] & $Counter[K] | $Counter[K] |  $Counter[K] | +$Counter[K] | $Counter[K].copy()
deque[T] := deque() | deque($iter[T]) | deque($iter[T], maxlen=$small) | $deque[T].copy()
defaultdict[K,list[int]] := defaultdict(list, $dict[K,list[int]])
list[pair[K,int]] := $Counter[K].most_common() | $Counter[K].most_common($small)
int := $Counter[K][$K] | $Counter[K].total() | len($deque[T]) | $deque[K].count($K) | len($defaultdict[K,list[int]][$K])
int := bisect.bisect($list[O], $O) | bisect.bisect_left($list[O], $O, $count) | bisect.bisect($list[N], $N, key=abs)
bool := $Counter[K] == $Counter[K] | $Counter[K] <= $Counter[K] | $deque[K] == $deque[K] | $Counter[K] == $dict[K,int]
iter[T] := $deque[T] | reversed($deque[T])
T := $!deque[T].popleft() | $!deque[T].pop() | $deque[T][$small] | copy.copy($T) | copy.deepcopy($T)
O := heapq.heappop($!list[O]) | heapq.heappushpop($!list[O], $O) | heapq.heapreplace($!list[O], $O)
list[O] := heapq.nsmallest($small, $iter[O]) | heapq.nlargest($small, $iter[O])
list[T] := heapq.nlargest($count, $iter[T], key=lambda a: $O{a:T})
"""
_CHANGING_COLLECTIONS = r"""
$!Counter[K][$K] += $small | $!Counter[K].update($iter[K]) | $!Counter[K].subtract($Counter[K]) | del $!Counter[K][$K]
$=Counter[K] += $Counter[K] | $=Counter[K] -= $Counter[K] | $!defaultdict[K,list[int]][$K].append($int)
$!deque[T].append($T) | $!deque[T].appendleft($T) | $!deque[T].extendleft($list[T]) | $!deque[T].rotate($small)
$!deque[T].remove($T) | $!deque[T].reverse() | $!deque[T][$small] = $T | $!deque[T].clear() | $!deque[T].insert($small, $T)
heapq.heappush($!list[O], $O) | heapq.heapify($!list[O]) | bisect.insort($!list[O], $O) | bisect.insort_left($!list[O], $O)
"""

_ITERTOOLS = r"""
iter[T] := itertools.chain($iter[T], $iter[T]) | itertools.chain.from_iterable($list[list[T]]) | itertools.repeat($T, $small)
iter[T] := itertools.islice($iter[T], $small) | itertools.islice($iter[T], $count, None, $count) | itertools.compress($iter[T], $iter[N])
iter[T] := itertools.takewhile(lambda a: $bool{a:T}, $iter[T]) | itertools.dropwhile(lambda a: $bool{a:T}, $iter[T])
iter[T] := itertools.filterfalse(None, $iter[T]) | itertools.islice(itertools.cycle($iter[T]), 7)
iter[T] := itertools.starmap(lambda a, b: $T{a:K,b:U}, $iter[pair[K,U]]) | map(operator.itemgetter(0), $iter[pair[T,U]])
iter[N] := itertools.accumulate($iter[N]) | itertools.islice(itertools.count($N, $N), 4)
iter[O] := itertools.accumulate($iter[O], max, initial=$O) | heapq.merge($list[O], $iter[O])
iter[pair[T,T]] := itertools.pairwise($iter[T]) | itertools.combinations($list[T][:5], 2) | itertools.permutations($list[T][:4], 2)
iter[pair[T,U]] := itertools.product($list[T][:4], $iter[U])
iter[pair[opt[T],opt[U]]] := itertools.zip_longest($iter[T], $iter[U])
iter[run[T]] := itertools.combinations($list[T][:5], $small) | itertools.combinations_with_replacement($list[T][:3], $count)
iter[run[T]] := itertools.permutations($list[T][:3]) | itertools.product($list[T][:2], repeat=3)
iter[pair[K,list[T]]] := ((c, list(d)) for c, d in itertools.groupby($iter[T], lambda a: $K{a:T}))
iter[K] := (c for c, _ in itertools.groupby($iter[K]))
T := functools.reduce(lambda a, b: $T{a:T,b:T}, $list[T][:5]) | functools.partial(either, $T, swap=$bool)($T)
float := operator.attrgetter("y")($Point)
"""

_STATISTICS = r"""
num := statistics.mean($iter[N]) | statistics.median($iter[N]) | statistics.median_low($iter[N]) | statistics.variance($list[N])
num := statistics.pvariance($list[N]) | statistics.median_high($iter[N]) | statistics.harmonic_mean($list[N])
float := statistics.fmean($iter[N]) | statistics.stdev($list[N]) | statistics.pstdev($list[N]) | statistics.geometric_mean($list[N])
list[float] := statistics.quantiles($list[float], n=$count)
list[K] := statistics.multimode($iter[K])
K := statistics.mode($iter[K])
"""

_RANDOM = r"""
Random := random.Random($int) | random.Random($wide)
float := $!Random.random() | $!Random.uniform($N, $N) | $!Random.gauss($float, $float) | $!Random.expovariate($float)
float := $!Random.normalvariate(0, $N) | $!Random.triangular() | $!Random.betavariate(2, 0.5) | $Random.random()
int := $!Random.randint($int, $int) | $!Random.randrange($int) | $!Random.randrange($small, $int, $small) | $!Random.getrandbits($int % 64)
T := $!Random.choice($list[T])
list[T] := $!Random.sample($list[T], $small) | $!Random.choices($list[T], k=$count) | $!Random.choices([$T, $T], [$N, $N], k=3)
list[int] := $!Random.sample(range($int), $count)
"""

_NUMPY = r"""
floats := np.array([$N, $float, $N]) | np.zeros(3) | np.full(3, $float) | $floats + $floats | $floats * $N | $N - $floats
floats := $floats / $floats | $ints / $int | -$floats | np.abs($floats) | np.sqrt($floats) | np.maximum($floats, $N) | $floats ** 2
floats := $floats[::-1] | $floats.copy() | np.sort($floats) | np.cumsum($floats) | np.where($floats > $N, $floats, $float)
floats := np.mean([$floats, $floats], axis=0) | $matrix.sum(axis=1) | $matrix[$small] | $matrix[:, $small] | $ints.astype(float)
floats := np.clip($floats, $N, $N) | $floats // $N | $floats % $N | np.floor($floats) | $floats[$ints % 3] | np.round($floats)
ints := np.array([$int, $int, $int]) | np.arange(3) | $ints + $ints | $ints * $int | $ints // $int | $ints % $ints | $ints & $int
ints := np.argsort($floats, kind="stable") | np.minimum($ints, $ints) | np.cumsum($ints) | -$ints | $ints >> $count
matrix := np.outer($floats, $floats) | $matrix.T | $matrix + $floats | $matrix * $N | np.eye(3) | np.stack([$!floats] * 3)
scalar := $floats[$small] | $floats.sum() | $floats.max() | np.min($floats) | $floats.mean() | np.mean($list[float]) | $matrix.sum()
scalar := $scalar + $N | $N / $scalar | $scalar * $word | np.float32($float) * $N | np.std($floats) | np.median($floats)
scalar := $floats @ $floats | np.linalg.norm($floats) | np.exp($float) | np.log($scalar) | np.sum($list[float]) | $scalar ** $small
word := $ints[$small] | $ints.sum() | $floats.argmax() | np.argmin($ints) | $word + $int | $word * $word | $word // $small
word := np.int32($small) * $int | np.uint64($count) * np.uint64(0x9E3779B97F4A7C15) + $count | np.uint8($count) - 3 | ($floats > $N).sum()
float := float($scalar) | $scalar.item()
int := int($word) | len($floats[$floats > $N]) | int($scalar) | len(np.unique($ints)) | int(np.count_nonzero($floats))
bool := bool($scalar < $N) | bool($word == $num) | bool(($floats == $floats).all()) | np.array_equal($floats, $ints)
list[float] := $floats.tolist() | np.concatenate([$floats, $floats[$small:]]).tolist()
list[int] := $ints.tolist() | vertex.edges.targets().tolist()
"""
_CHANGING_ARRAYS = r"""
$!floats[$small] = $N | $=floats += $floats | $=floats *= $N | $!floats[$small:] = $N | $!floats[$!floats < $N] = $N
$!floats[1:] = $!floats[:-1] | $!ints[$small] += $int | $!matrix[$small, $small] = $N | $!matrix[$small] = $floats
$!floats.sort() | $!floats.fill($N) | $!floats[::-1][0] = $N
"""

# Its expressions, its statements, and the types that it adds to those of values, messages and edges.
TOPICS = {
    "language": ("", "", ""),
    "text": (_TEXT, "$=str += $str", "str list[str]"),
    "math": (_MATH, "", ""),
    "collections": (_COLLECTIONS, _CHANGING_COLLECTIONS, "Counter[int] Counter[id] deque[float] list[int]"),
    "itertools": (_ITERTOOLS, "", ""),
    "statistics": (_STATISTICS, "", ""),
    "random": (_RANDOM, "$!Random.shuffle($!list[T]) | $!Random.seed($int)", "list[int]"),
    "numpy": (_NUMPY, _CHANGING_ARRAYS, "floats floats ints scalar matrix"),
}
