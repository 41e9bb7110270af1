export const VIEW_ID = 'glmAgent.chat';
export const TAB_TYPE = 'glmAgent.chatTab';
