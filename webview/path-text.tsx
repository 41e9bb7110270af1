import type { ComponentChildren, VNode } from 'preact';

/** A path, or a verb and a path. */
const WITH_PATH = /^([^\s\\/]+ )?([^\s\\/]*[\\/].*|\S+\.\w+)$/;

/** One line that, where room is short, loses the start of its path and keeps the end. */
export function PathTitle({ text }: { text: string }): VNode {
  const [, verb, path] = WITH_PATH.exec(text) ?? [];
  if (!path || path.includes('://')) return <span class="title clip">{text}</span>;
  return (
    <span class="title path-title">
      {verb && <span class="verb">{verb}</span>}
      <span class="clip">
        <bdi dir="ltr">{path}</bdi>
      </span>
    </span>
  );
}

/** Lets a line break after each folder of a path, and so spares its words. */
export function breakingAtFolders(text: string): ComponentChildren {
  return text.split(/(?<=[^\s\\/][\\/])/).map((part, index) => (index > 0 ? [<wbr />, part] : part));
}
