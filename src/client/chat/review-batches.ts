import { type PermissionMeta, readMeta } from '../../protocol/meta.ts';

/** Holds back the requests of one review until all of them have come. */
export class ReviewBatches<Member extends { request: Parameters<typeof readMeta>[0] }> {
  readonly #gathering = new Map<string, Member[]>();

  /** The whole review once this request completes it. A request that names no batch is one by itself. */
  add(member: Member): Member[] | undefined {
    const { batch } = readMeta<PermissionMeta>(member.request);
    if (!batch) return [member];
    const members = [...(this.#gathering.get(batch.id) ?? []), member];
    this.#gathering.set(batch.id, members);
    if (members.length < batch.size) return undefined;
    this.#gathering.delete(batch.id);
    return members;
  }

  /** Gives up the unfinished batch that holds `member` or, without one, all of them. */
  abandon(member?: Member): Member[] {
    const given = [...this.#gathering].filter(([, members]) => !member || members.includes(member));
    for (const [id] of given) this.#gathering.delete(id);
    return given.flatMap(([, members]) => members);
  }
}
