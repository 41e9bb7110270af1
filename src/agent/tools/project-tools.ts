import type { ProjectAccess } from '../project/project-access.ts';
import { browserTool } from './browser.ts';
import { debugTool } from './debug.ts';
import { editFileTool } from './edit-file.ts';
import { languageTool } from './language.ts';
import { listFilesTool } from './list-files.ts';
import { manageCommandTool } from './manage-command.ts';
import { readFileTool } from './read-file.ts';
import { runCommandTool } from './run-command.ts';
import { searchFilesTool } from './search-files.ts';
import type { Tool } from './tool.ts';
import { writeFileTool } from './write-file.ts';

export function projectTools({ client }: ProjectAccess): Tool[] {
  const tools = [
    readFileTool,
    writeFileTool,
    editFileTool,
    listFilesTool,
    searchFilesTool,
    runCommandTool,
    manageCommandTool,
    browserTool,
  ];
  if (client.offers('_glm/language/problems')) tools.push(languageTool);
  if (client.offers('_glm/debug/run')) tools.push(debugTool);
  return tools;
}
