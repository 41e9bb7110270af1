import type { ComponentChildren, VNode } from 'preact';
import type { PageRequest } from '../../src/protocol/panel.ts';
import { post } from '../store.ts';
import { fileInLink, type FileTarget, isWebLink } from './targets.ts';

/** A link to the web or to a file. Any other is shown as its text. */
export function Link({ href, children }: { href: string; children: ComponentChildren }): VNode {
  if (isWebLink(href)) return anchor(href, href, { type: 'openLink', url: href }, children);
  const target = fileInLink(href);
  return target ? <FileLink target={target}>{children}</FileLink> : <span>{children}</span>;
}

export function FileLink({ target, children }: { target: FileTarget; children: ComponentChildren }): VNode {
  return anchor('#', target.path, { type: 'openFile', ...target }, children);
}

function anchor(href: string, title: string, request: PageRequest, children: ComponentChildren): VNode {
  const open = (event: MouseEvent): void => {
    // VS Code's own listener would follow the link a second time.
    event.preventDefault();
    event.stopPropagation();
    post(request);
  };
  return (
    <a href={href} title={title} onClick={open}>
      {children}
    </a>
  );
}
