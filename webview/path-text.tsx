import type { ComponentChildren, VNode } from 'preact';

/** One line that, where room is short, loses the folders of its path and keeps the file's name. */
export function PathTitle({ text }: { text: string }): VNode {
  const cut = text.search(/[\\/][^\\/]+[\\/]?$/);
  if (cut <= 0) return <span class="title">{text}</span>;
  return (
    <span class="title path-title">
      <span class="clip">{text.slice(0, cut)}</span>
      <span class="clip">{text.slice(cut)}</span>
    </span>
  );
}

/** Lets a line break after each folder of a path, and so spares its words. */
export function breakingAtFolders(text: string): ComponentChildren {
  return text.split(/(?<=[^\s\\/][\\/])/).map((part, index) => (index > 0 ? [<wbr />, part] : part));
}
