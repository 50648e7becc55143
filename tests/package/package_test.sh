#!/usr/bin/env bash
# Uses an installed tree from outside, as a user would: package_test.sh SOURCE BUILD
set -euo pipefail
source=$1 build=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
trap 'echo "failed at line $LINENO"; tail -n 40 log' ERR

cmake --install "$build" --prefix first >log
mv first moved
PATH=$work/moved/bin:$PATH
irls plugins log-det | grep -q "from $work/moved/"
irls complete moved/share/irls/examples/camera/camera-holes.csv --rank 4 -o photo.png 2>log

# One project builds a scaffold of each kind and the tutorial, for this very processor.
kinds=(operator regulariser weight smoothing step constraint transform check noise loss)
cp -r "$source/tools/tutorial" .
printf 'cmake_minimum_required(VERSION 3.22)\nproject(all CXX)\nadd_subdirectory(tutorial)\n' >CMakeLists.txt
for kind in "${kinds[@]}"; do
  irls new-plugin "$kind" "new-$kind" >log
  echo "add_subdirectory(new-$kind)" >>CMakeLists.txt
done
irls new-plugin regulariser arctan >log
test -f arctan/arctan.cpp
sed -n '/^```cpp/,/^```/{//!p}' "$source/docs/tutorial.md" >arctan/arctan.cpp
echo "add_subdirectory(arctan)" >>CMakeLists.txt
build_project() {
  cmake -S "$1" -B "$2" -G Ninja -DCMAKE_PREFIX_PATH="$work/moved" -DCMAKE_BUILD_TYPE=None \
    -DCMAKE_CXX_FLAGS=-march=native >log 2>&1
  cmake --build "$2" -j 2 >log
}
build_project . out

for kind in "${kinds[@]}"; do
  irls check "out/new-$kind/new-$kind.so" >log 2>&1
  irls run "new-$kind/example.toml" --plugin-dir "out/new-$kind" -o x.csv 2>log
done
irls check out/arctan/arctan.so >log
irls run arctan/example.toml --plugin-dir out/arctan -o x.csv 2>log
irls run new-check/example.toml --plugin-dir out/new-check --json >log
grep -q '"attempts": *2' log
irls sweep new-operator/sweep.toml --plugin-dir out/new-operator --plot phase.svg \
  --set 'grid.problem.support=[2, 10]' --set 'grid.problem.measurements=[8, 32]' >log
grep -q 'support = 2, measurements = 32: 10 of 10' log
grep -q 'support = 10, measurements = 8: 0 of 10' log
grep -q '<rect' phase.svg
regularisers=(column-log column-lp entry-log entry-lp log-det rank-penalty row-log row-lp schatten
  cauchy geman-mcclure huber pinball tukey welsch)
for regulariser in "${regularisers[@]}"; do
  irls run new-transform/example.toml --plugin-dir out/new-transform --set "term.regulariser=$regulariser" \
    --set 'fit={type="penalty", lambda=0.1}' -o x.csv 2>log
done
irls complete moved/share/irls/examples/multi-stage/observed.npy --preset matrix-irls --rank 2 \
  --set term.regulariser=new-regulariser --plugin-dir out/new-regulariser --print-config |
  grep -q '"tangent-cg"'

# run_tutorial SOURCE BUILD
run_tutorial() {
  irls check "$2/scad.so" >log
  irls check "$2/sliding-window.so" >log
  irls run "$1/config.toml" --plugin-dir "$2" -o x.csv 2>log
  awk -F, '{ for (j = 1; j <= NF; j++) wrong += ($j - NR * j) ^ 2 > 1e-12 } END { exit wrong || NR != 6 }' x.csv
  "$2/in-memory" >log
  diff log <(printf 'completed: 3.000\nsolved: 6.000\nthen: cancelled\n')
}
run_tutorial tutorial out/tutorial

# What was written against each release still builds and runs.
for release in 0.1.0 0.2.0; do
  rm -rf released
  cp -r "$source/tests/package/release-$release" released
  cat >released/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.22)
project(released CXX)
find_package(irls $release REQUIRED)
add_subdirectory(tutorial)
add_executable(names names.cpp)
target_link_libraries(names PRIVATE irls::irls)
END
  build_project released released/out
  released/out/names
  run_tutorial released/tutorial released/out/tutorial
  for example in released/examples/*; do
    current=moved/share/irls/examples/${example##*/}
    find "$current" -type f ! -name config.toml -exec cp {} "$example" \;
    irls run "$example/config.toml" -o old.npy >log 2>&1
    irls run "$current/config.toml" -o new.npy >log 2>&1
    cmp old.npy new.npy >log
  done
done

# The Python tests that the test suite runs include those of release 0.2.0, as they were.
(cd "$source/tests/tools/python" && sha256sum --check --quiet ../../package/release-0.2.0/python.sha256) >log
