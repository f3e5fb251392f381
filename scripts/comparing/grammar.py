# ruff: noqa: E501
"""What generated programs are made of: Python's own expressions and statements, and the vertex's.

An expression is `type := template`. A template's holes are:

    $T      any expression of the type      $T{a:U}  the same, where `a` is a variable
    $!T     a variable, to change in place  $=T      something to assign to      $%T  a local variable
    $block  statements                      $loop    those of a loop             $def those of a function

The holes `!`, `=` and `%` of one type are one place throughout a template, and `~` makes a name unique to it.
`kinds.VARIABLES` says what T, K, N and the other letters range over.
"""

EXPRESSIONS = r"""
int := $int + $int | $int - $int | $int * $int | $int // $int | $int % $int | -$int | ~$int | abs($int) | +$bool
int := $int & $int | $int ^ $int | $int |  $int | $int << $small | $int >> $small | $int >> $int | $int ** $count
int := 1 << $int % 70 | $bool + $bool | $int * $bool | ~$bool | $int.bit_length() | $int.bit_count() | int($num)
int := ($int * 6364136223846793005 + $int) % 1000000007 | $int * $int % $int | ($int * $int + $int) & 0xFFFFFFFF
int := ($int * 0x9E3779B97F4A7C15 & 2 ** 64 - 1) >> 33 | $int * $int >> 64 | ($int << $count * 16) % (2 ** 61 - 1)
int := pow($int, $count, $int) | pow($int, $int, 1000003) | round($num) | round($int, $small) | hash($int)
int := hash(($int, $int)) | $wide % $int | $wide >> 40 | $wide & 255 | $wide.bit_length() | $small | $count
int := len($list[T]) | len($set[K]) | len($dict[K,T]) | len($run[T]) | len($set[K] & $set[K]) | len($set[X] |  $set[X])
int := sum($iter[int]) | sum($iter[bool]) | sum($set[int]) | $list[T].count($T) | $run[K].index($K) | $list[T].index($T)
int := $Point.x | $Span.stop | $Box.size | $Colour.value | $Level + $int | len(range($int, $int, $small))
int := len(vertex.edges) | vertex.superstep | vertex.num_vertices | ($opt[int] or $int)
small := $int % 9 - 3 | -1 | 0 | 2
count := $int % 5 | 0 | 2 | 3
wide := $wide + $int | $wide - $wide | $wide * $small | $wide // $int | $wide % $wide | $wide ^ $int | -$wide | $wide & $wide
wide := $int & 2 ** 64 - 1 | abs($wide) | $wide >> $int | $wide << $count | 2 ** 64 | 2 ** 63 | -2 ** 63 - 1 | $wide & $int
float := $float + $N | $N - $float | $float * $N | $N / $N | $int / $int | $float // $N | $N % $float | -$float | abs($float)
float := abs($float) ** $N | $float ** $small | float($num) | round($float, $small) | sum($iter[float], 0.0) | $wide / $int
float := float($wide) | $float + $wide | $Point.y | $Box.weight | vertex.random() | float($Level)
num := $int | $float | $bool | $num + $num | $num - $num | $num * $num | $num // $num | $num % $num | -$num | abs($num)
num := $num ** $small | sum($iter[num]) | sum($iter[float]) | min($int, $float) | max($num, $N) | round($num, $small)
bool := $O < $O | $O <= $O | $O > $O | $O >= $O | $T == $T | $T != $T | $K == $O | $int < $float | $float == $int
bool := $wide < $num | $wide == $wide | $N < $num <= $N | not $T | bool($T) | $bool & $bool | $bool ^ $bool
bool := $T in $iter[T] | $K in $set[K] | $K not in $dict[K,T] | $num in {0, 1, 2.5} | $num in range($small, $int % 99, 2)
bool := $id in ("ann", "bo", 3) | $num in $set[int] | $int in $dict[float,int] | $T in [$T, $T] | $opt[T] is None
bool := any($iter[T]) | all($iter[T]) | isinstance($num, int) | type($num) is float | $Colour is Colour.RED
bool := $set[K] <= $set[K] | $set[K] > $frozenset[K] | $set[K].isdisjoint($list[K]) | $float.is_integer()
bool := $list[int] is $list[int] | isinstance($opt[T], (list, tuple)) | $dict[K,T].keys() == $set[K] | $Level == $int
str := $Colour.name | type($num).__name__
id := vertex.id
Colour := Colour($small) | Colour.BLUE | list(Colour)[$small]
Level := Level($count) | Level.HIGH
Point := Point($int, $float) | Point(y=$float, x=$int) | $Point + $Point | dataclasses.replace($Point, x=$int)
Span := Span($int) | Span(*$pair[int,int]) | $Span._replace(stop=$int) | Span(*$list[int][:2])
Box := Box($float) | Box($float, $list[int]) | $Box.put($int, times=$count)
opt[T] := None | $T | $T if $bool else None | $dict[K,T].get($K) | next(iter($iter[T]), None)
pair[T,U] := ($T, $U) | $pair[U,T][::-1]
pair[N,N] := divmod($N, $N)
pair[K,T] := $dict[K,T].popitem() | max($dict[K,T].items(), key=lambda a: $O{a:pair[K,T]})
list[T] := [] | [$T] | [$T, $T, $T] | list($iter[T]) | $list[T] + $list[T] | $list[T] * $small | $list[T].copy()
list[T] := $list[T][$small:] | $list[T][:$int] | $list[T][$small:$small:$small] | $list[T][::-1] | [$T, *$iter[T]]
list[T] := [$T{a:U} for a in $iter[U]] | [a for a in $iter[T] if $bool{a:T}] | [c for a in $list[list[T]] for c in a]
list[T] := [$T{a:U,c:int} for a in $iter[U] for c in range($count{a:U})] | [$T{a:K,b:U} for a, b in $iter[pair[K,U]]]
list[T] := sorted($iter[T], key=lambda a: $O{a:T}, reverse=$bool) | [f() for f in [lambda: a for a in $iter[T]]]
list[O] := sorted($iter[O]) | sorted($iter[O], reverse=True)
list[X] := sorted($set[X]) | sorted($frozenset[X])
list[int] := digits($int) | $Box.items
run[T] := () | ($T,) | ($T, $T, $T) | tuple($iter[T]) | $run[T] + ($T,) | $run[T][$small:$small] | $run[T] * $count
run[T] := (*$iter[T], $T) | (lambda *a: a)($T, *$list[T])
set[K] := set() | {$K, $K} | set($iter[K]) | {$K{a:T} for a in $iter[T]} | $set[K] |  $set[K] | $set[K] - $set[K]
set[K] := $set[K] ^ $frozenset[K] | $set[K].union($iter[K]) | $set[K].difference($list[K], $set[K]) | set($dict[K,T])
set[X] := $set[X] & $set[X] | $set[X].intersection($iter[X]) | $dict[X,T].keys() & $set[X] | $dict[X,T].keys() - $list[X]
frozenset[K] := frozenset($iter[K]) | frozenset($set[K]) | $frozenset[K] |  $set[K] | $frozenset[K] - {$K}
dict[K,T] := {} | {$K: $T} | {$K: $T, $K: $T} | {$K{a:U}: $T{a:U} for a in $iter[U]} | dict($iter[pair[K,T]])
dict[K,T] := $dict[K,T] |  $dict[K,T] | {**$dict[K,T], $K: $T} | dict.fromkeys($iter[K], $T) | $dict[K,T].copy()
iter[T] := $list[T] | $list[T] | $run[T] | ($T{a:U} for a in $iter[U]) | (a for a in $iter[T] if $bool{a:T})
iter[T] := reversed($list[T]) | map(lambda a: $T{a:U}, $iter[U]) | filter(None, $iter[T]) | every_other($iter[T])
iter[T] := $dict[K,T].values() | map(lambda a, b: $T{a:U,b:K}, $iter[U], $iter[K]) | ($T, $T)
iter[K] := $dict[K,T] | reversed($dict[K,T])
iter[int] := range($count) | range($small, $small, $small) | range($int, $int)[:4] | reversed(range($small, 5, 2))
iter[id] := (edge.target for edge in vertex.edges) | (edge.target for edge in vertex.edges[$small::$small])
iter[pair[T,U]] := zip($iter[T], $iter[U]) | zip($list[T], $iter[U], strict=True)
iter[pair[int,T]] := enumerate($iter[T]) | enumerate($iter[T], $int)
iter[pair[K,T]] := $dict[K,T].items()
T := $T if $bool else $T | $T or $T | $T and $T | $list[T][$small] | $run[T][$small] | $dict[K,T][$K] | $pair[T,U][0]
T := $dict[K,T].get($K, $T) | $!dict[K,T].setdefault($K, $T) | $!dict[K,T].pop($K, $T) | $!list[T].pop() | $!list[T].pop($small)
T := next(iter($iter[T]), $T) | (lambda a, b=$T: $T{a:U,b:T})($U) | either($T, swap=$bool, second=$T)
T := max($iter[T], key=lambda a: $O{a:T}, default=$T) | folded(lambda a, b: $T{a:T,b:U}, $list[U][:4], $T)
O := min($O, $O) | max($O, $O, $O) | min($iter[O]) | max($iter[O], default=$O)
X := min($set[X], default=$X)
"""

SIMPLE = r"""
$=T = $T | $=T, $=U = $T, $U | $=T, $=U = $pair[T,U] | $=T, *$=list[T] = $iter[T] | $=T = $=opt[T] = $T
$=N += $N | $=num *= $num | $=int //= $int | $=int %= $int | $=float /= $N | $=int ^= $int | $=num -= $float
$=list[T] += $list[T] | $=run[T] += $run[T] | $=list[T] *= $count | $=set[X] &= $set[X] | $=set[K] -= $set[K]
$=set[K] |= $set[K] | $=set[K] ^= $set[K] | $=dict[K,T] |= $dict[K,T] | $=Point += $Point
$!list[T].append($T) | $!list[T].extend($run[T]) | $!list[T].insert($small, $T) | $!list[T].remove($T) | $!list[T].clear()
$!list[T].reverse() | $!list[O].sort() | $!list[T].sort(key=lambda a: $O{a:T}) | $!list[T][$small] = $T
$!list[T][$small:$small] = $iter[T] | $!list[T][::$small] = $list[T] | del $!list[T][$small] | del $!list[T][$small::$small]
$!list[N][$small] += $N | $!list[T][0], $!list[T][-1] = $!list[T][-1], $!list[T][0] | $!list[list[int]][$small].append($int)
$!set[K].add($K) | $!set[K].discard($K) | $!set[K].remove($K) | $!set[K].update($iter[K]) | $!set[K].clear()
$!set[K].difference_update($list[K]) | $!set[K].symmetric_difference_update($list[K])
$!dict[K,T][$K] = $T | del $!dict[K,T][$K] | $!dict[K,N][$K] += $N | $!dict[K,T].update($dict[K,T]) | $!dict[K,T].clear()
$!dict[K,list[int]].setdefault($K, []).append($int) | $!pair[int,list[int]][1].append($int) | $!list[Box][$small].weight = $float
$!Box.weight += $N | $!Box.put($int) | $!Box.items = $list[int] | assert $bool or $bool | vertex.count("some", $small)
"""

# Each loop burns fuel, since its body may lengthen what it runs over.
COMPOUND = r"""
if $bool:
    $block
else:
    $block

if (found~ := $opt[T]) is not None and $bool{found~:T}:
    $block{found~:T}
elif $T:
    $block

for a~ in $iter[T]:
    $loop{a~:T}

for a~, b~ in $iter[pair[K,T]]:
    $loop{a~:K,b~:T}
else:
    $block

while $bool:
    $loop

while $!list[T]:
    a~ = $!list[T].pop()
    $loop{a~:T}

try:
    $block
except (IndexError, ZeroDivisionError):
    $block
else:
    $block

try:
    $block
    if $bool:
        raise KeyError($int)
finally:
    $block

try:
    $=T = $T
except Exception:
    $block
    if $bool:
        raise

for a~ in $iter[P]:
    if $bool{a~:P}:
        last~ = a~
print(0, (last~,))

items~ = iter($iter[P])
for a~ in items~:
    if $bool{a~:P}:
        break
    $loop{a~:P,items~:iter[P]}
print(0, next(items~, None), list(items~)[:9])

lazy~ = ($P{a:T} for a in $list[T][:5])
$block
print(0, list(lazy~), list(lazy~))

def step~(a~):
    nonlocal $%T
    $def{a~:U}
    $%T = $T{a~:U}
    return $P{a~:U}
print(0, [step~($U), step~($U)])

def items~(a~):
    fuel = 6
    for b~ in $iter[T]{a~:opt[P]}:
        if a~ is not None and $bool{a~:P,b~:T}:
            yield a~
        elif (fuel := fuel - 1) < 0:
            return
        yield $P{a~:opt[P],b~:T}
    yield from $list[P]
for c~ in itertools.islice(items~($opt[P]), 9):
    print(0, (c~,))
    $loop{c~:P}

def items~():
    $def
    try:
        yield $P
        yield $P
    except LookupError:
        yield $P
stream~ = items~()
print(0, (next(stream~, None),))
$block
print(0, list(stream~))

def down~(n~, a~):
    if n~ <= 0:
        return $P{a~:T}
    $def{n~:int,a~:T}
    b~ = down~(n~ - 1, $T{n~:int,a~:T})
    return $P{a~:T,b~:P}
print(0, (down~($count, $T),))

def tried~():
    try:
        $def
        return $P
    finally:
        if $bool:
            return $P
print(0, (tried~(),))

match $pair[num,opt[T]]:
    case (0 | 1, None):
        $block
    case (float(a~), b~) if $bool{a~:float}:
        $block{a~:float,b~:opt[T]}

match $Point if $bool else $list[int]:
    case Point(0, y=a~):
        $block{a~:float}
    case [a~, b~]:
        $block{a~:int,b~:int}
    case _:
        $block
"""

JUMPS = "if $bool:\n    break", "if $bool:\n    continue"

# V, M and E are the types of the program's values, messages and edges.
SENDING = r"""
vertex.send_to_neighbors($M)

for edge~ in vertex.edges:
    vertex.send(edge~.target, $M{edge~.value:E,edge~.target:id})

vertex.send($id, $M)
vertex.send_to_neighbors($M)
"""

VERTEX = r"""
for edge~ in vertex.edges:
    $loop{edge~.value:E,edge~.target:id}

for message~ in messages:
    $loop{message~:M}

for edge~ in vertex.edges:
    edge~.value = $E{edge~.value:E}

vertex.value = $V

if $bool:
    vertex.vote_to_halt()

if $bool:
    vertex.remove_edge(vertex.id, $id)
    vertex.add_edge($id, vertex.id, $E)
"""

# Both executors may combine in any order, so each function here is commutative and associative.
COMBINERS = r"""
N := sum
O := min | max
int := staticmethod(lambda a, b: a ^ b)
set[K] := staticmethod(lambda a, b: a |  b)
list[int] := staticmethod(lambda a, b: sorted(a + b)[:4])
pair[int,int] := staticmethod(lambda a, b: (min(a[0], b[0]), a[1] & b[1]))
"""

AGGREGATORS = r"""
int := Sum(int) | Sum(int, persistent=True) | Min(int) | Max(int) | Or(int) | Aggregator(int, lambda a, b: a ^ b)
float := Sum(float) | Product(float) | Min(float) | Max(float, persistent=True) | Overwrite(float)
bool := And() | Or()
pair[int,int] := Sum(tuple[int, int]) | Min(tuple[int, int])
pair[float,id] := Max(tuple[float, VertexId], initial=(0.0, 0))
frozenset[int] := Aggregator(frozenset[int], lambda a, b: a |  b, initial=frozenset())
run[int] := Aggregator(tuple[int, ...], lambda a, b: tuple(sorted(a + b)[:3]), initial=())
"""
