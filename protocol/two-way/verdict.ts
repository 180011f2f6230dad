// Which of two versions of a record stands. Both sides ask with the arguments swapped and get the same answer.

import type { Id } from '../record.js';
import { DELETED, descend, join, type Lineage } from './lineage.js';

export type Verdict = 'same' | 'ours' | 'theirs' | 'conflict';

export function latestContent(lineage: Lineage): Id {
  return lineage.at(0)?.content ?? DELETED;
}

/** Whether `lineage` went through the latest edit of `other`. Any lineage follows an empty one. */
export function follows(lineage: Lineage, other: Lineage): boolean {
  return other.length === 0 || lineage.some(({ edit }) => edit === other[0].edit);
}

/**
 * Whether `lineage` once held the other's content and has moved on. If the other knows any later version,
 * it went back to that content on purpose, which is an edit like any other.
 */
function hasOutgrown(lineage: Lineage, other: Lineage): boolean {
  const age = lineage.findIndex(({ content }) => content === latestContent(other));
  const known = new Set(other.map(({ content }) => content));
  return age > 0 && !lineage.slice(0, age).some(({ content }) => known.has(content));
}

export function judge(ours: Lineage, theirs: Lineage): Verdict {
  if (latestContent(ours) === latestContent(theirs)) return 'same';
  // Edits decide first. Failing that, content does: copies made by hand share content but no edits.
  for (const supersedes of [follows, hasOutgrown]) {
    const [ahead, behind] = [supersedes(ours, theirs), supersedes(theirs, ours)];
    if (ahead !== behind) return ahead ? 'ours' : 'theirs';
    if (ahead) break;
  }
  return 'conflict';
}

/** The winner of a conflict. Any order that all peers share would do, and in this one an edit beats a delete. */
export function oursWins(ours: Lineage, theirs: Lineage): boolean {
  return latestContent(ours) > latestContent(theirs);
}

/** The content that both lineages held most recently, if any. */
export function commonContent(ours: Lineage, theirs: Lineage): Id | undefined {
  const ageThere = new Map(theirs.map(({ content }, age) => [content, age] as const).reverse());
  let best: { content: Id; age: number } | undefined;
  for (const [ageHere, { content }] of ours.entries()) {
    const age = ageHere + (ageThere.get(content) ?? Infinity);
    if (content === DELETED || age === Infinity) continue;
    if (!best || age < best.age || (age === best.age && content < best.content)) best = { content, age };
  }
  return best?.content;
}

/**
 * The lineage of what a slot holds after it takes the other side's version. If that did not follow ours, taking
 * it is a new edit. Otherwise an edit could come to follow its own successor, and versions would chase each
 * other round a ring of peers for ever.
 */
export function adopted(ours: Lineage, theirs: Lineage): Lineage {
  return follows(theirs, ours) ? join([theirs, ours]) : descend([theirs, ours], latestContent(theirs));
}

/** The lineage of `content`, which settles a conflict. It is the same on both sides. */
export function settled(ours: Lineage, theirs: Lineage, content: Id): Lineage {
  return descend(oursWins(ours, theirs) ? [ours, theirs] : [theirs, ours], content);
}
