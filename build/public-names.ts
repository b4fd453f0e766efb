import ts from 'typescript'

/** Whether the built declarations leave out a member, or its type. */
const isHidden = (node: ts.Node): boolean =>
  Boolean(ts.getCombinedModifierFlags(node as ts.Declaration) & ts.ModifierFlags.Private) ||
  ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal')

const isMember = (node: ts.Node): boolean => ts.isClassElement(node) || ts.isTypeElement(node)

/** The value or body of a declaration that states its type. A user sees only the type. */
function implementationOf(node: ts.Node): ts.Node | undefined {
  const { type, body, initializer } = node as Partial<Record<string, ts.Node>> & ts.Node
  return type || ts.isConstructorDeclaration(node) ? (body ?? initializer) : undefined
}

/** What users can reach from the entry points' exports. */
export interface PublicNames {
  /** It errs towards more: where a type is inferred, all that the value mentions counts. */
  visible: Set<string>
  /** The private and internal members of public types. A user's subclass or object has them too. */
  hidden: Set<string>
}

export function publicNames(program: ts.Program, entries: string[]): PublicNames {
  const checker = program.getTypeChecker()
  const found: PublicNames = { visible: new Set(), hidden: new Set() }
  const seen = new Set<ts.Node>()

  function follow(symbol: ts.Symbol | undefined): void {
    if (symbol && symbol.flags & ts.SymbolFlags.Alias) symbol = checker.getAliasedSymbol(symbol)
    for (const declaration of symbol?.declarations ?? []) {
      if (!declaration.getSourceFile().isDeclarationFile) visit(declaration)
    }
  }

  /** The stated type of a call's result, unless that depends on the arguments. */
  function resultOf(node: ts.Node): ts.Node | undefined {
    if (!ts.isCallExpression(node)) return undefined
    const callee = checker.getResolvedSignature(node)?.declaration
    return callee?.typeParameters ? undefined : callee?.type
  }

  function visit(node: ts.Node | undefined): void {
    if (!node || seen.has(node)) return
    seen.add(node)
    if (ts.isIdentifier(node)) {
      found.visible.add(node.text)
      follow(checker.getSymbolAtLocation(node))
      follow(checker.getShorthandAssignmentValueSymbol(node.parent))
    } else if (ts.isConstructorDeclaration(node) && isHidden(node)) {
      node.parameters.filter(({ modifiers }) => modifiers).forEach(visit)
    } else if ((isMember(node) || ts.isParameter(node)) && isHidden(node)) {
      found.hidden.add((node as ts.NamedDeclaration).name!.getText())
      // The property is hidden, but the constructor's argument is not.
      if (ts.isParameter(node) && !isHidden(node.parent)) visit(node.type ?? node.initializer)
    } else if (resultOf(node)) visit(resultOf(node))
    else node.forEachChild((child) => void (child === implementationOf(node) || visit(child)))
  }

  for (const entry of entries) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(entry)!)!
    for (const symbol of checker.getExportsOfModule(module)) {
      found.visible.add(symbol.name)
      follow(symbol)
    }
  }
  return found
}
