import { useUndo, type UndoControls } from 'riptide-react'

/** Undo and redo for the board. Every component that calls this shares one history. */
export const useTaskHistory = (): UndoControls => useUndo({ paths: [['tasks']] })
