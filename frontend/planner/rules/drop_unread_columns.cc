//   SELECT a FROM (SELECT a, sqrt(b) FROM t LIMIT 9)   computes no root, and reads no b.

#include <algorithm>

#include "frontend/plan/walk.h"
#include "frontend/planner/rules.h"

namespace minisql::plan {
namespace {

NodeList<Assignment> ReadOf(Assignments assignments, const SlotReads& reads, NodeArena& arena) {
  NodeList<Assignment> read;
  for (const Assignment& assignment : assignments) {
    if (reads.Has(assignment.slot)) read.Add(arena, assignment);
  }
  return read;
}

// The step with only what is read above it.
[[gnu::noinline]] const Step* Trimmed(const Step* step, const SlotReads& reads, NodeArena& arena) {
  if (const auto* project = step->As<Project>()) {
    const auto is_read = [&](const Assignment& assignment) { return reads.Has(assignment.slot); };
    if (std::ranges::all_of(project->assignments, is_read)) return step;
    const Project read = {ReadOf(project->assignments, reads, arena).span(), project->extends};
    return NewStep(arena, read, step->inputs);
  }
  if (const auto* window = step->As<Window>()) {
    NodeList<bound::WindowCall> calls;
    for (const bound::WindowCall& call : window->calls) {
      if (reads.Has(call.call.slot)) calls.Add(arena, call);
    }
    if (calls.empty()) return NewStep(arena, Project{.extends = true}, step->inputs);
    Window read = *window;
    read.calls = calls.span();
    return NewStep(arena, read, step->inputs);
  }
  const auto* grouping = step->As<Grouping>();
  if (grouping == nullptr || !grouping->sets.empty()) return step;
  NodeList<Assignment> kept = ReadOf(grouping->kept, reads, arena);
  for (const Slot slot : reads.OutputsOf(*step->input(), arena)) {
    kept.Add(arena, {bound::NewColumn(arena, slot, nullptr), slot});
  }
  return NewStep(arena, Grouping{grouping->keys, grouping->aggregates, kept.span()}, step->inputs);
}

}  // namespace

const Step* DropUnreadColumns(Planning& planning, const Step* root, SlotReads& reads) {
  if (!planning.HasStack()) return root;
  const Step* step = Trimmed(root, reads, planning.arena());
  reads.Add(*step);
  return RewriteInputs(planning.arena(), step, [&](const Step* input) {
    return DropUnreadColumns(planning, input, reads);
  });
}

}  // namespace minisql::plan
