import type { Workspace } from '../workspace/workspace.ts';
import { languageTool } from './language.ts';
import { editFileTool } from './edit-file.ts';
import { listFilesTool } from './list-files.ts';
import { manageCommandTool } from './manage-command.ts';
import { readFileTool } from './read-file.ts';
import { runCommandTool } from './run-command.ts';
import { searchFilesTool } from './search-files.ts';
import type { Tool } from './tool.ts';
import { writeFileTool } from './write-file.ts';

export function workspaceTools({ editor }: Workspace): Tool[] {
  const tools = [
    readFileTool,
    writeFileTool,
    editFileTool,
    listFilesTool,
    searchFilesTool,
    runCommandTool,
    manageCommandTool,
  ];
  return editor.offers('_glm/language/problems') ? [...tools, languageTool] : tools;
}
