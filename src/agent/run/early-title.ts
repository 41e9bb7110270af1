import { isAbsolute } from 'node:path';
import type { RawCall } from '../../glm/wire.ts';
import { shortName } from '../project/locate.ts';
import type { Tool } from '../tools/tool.ts';

/** Past this the call keeps its tool's name until it is complete, so that a long one is not searched again and again. */
const SEARCHED_CHARS = 4000;

/** The title of a call whose arguments may be incomplete, once the one that names it has arrived. */
export function earlyTitle(
  { name, arguments: json }: RawCall,
  tools: readonly Tool[],
  roots: string[],
): string | undefined {
  const preview = json.length <= SEARCHED_CHARS && tools.find((tool) => tool.name === name)?.preview;
  const literal = preview && new RegExp(`"${preview.argument}"\\s*:\\s*("(?:[^"\\\\]|\\\\.)+")`).exec(json)?.[1];
  if (!preview || !literal) return undefined;
  try {
    const value = (JSON.parse(literal) as string).toWellFormed();
    return preview.title(preview.argument === 'path' && isAbsolute(value) ? shortName(roots, value) : value);
  } catch {
    return undefined;
  }
}
