// Finds the property names that nothing outside the package can depend on. A name is renamed
// everywhere or nowhere, so one doubtful use keeps it.
import ts from 'typescript'

function walk(node: ts.Node, visit: (node: ts.Node) => void): void {
  visit(node)
  node.forEachChild((child) => walk(child, visit))
}

/** Whether a node is a class's member, which a constructor's parameter may be. */
const isClassMember = (node: ts.Node): boolean =>
  ts.isClassLike(node.parent) || ts.isParameterPropertyDeclaration(node, node.parent)

/** The members that the platform and the libraries declare. They may call ours by those names. */
function foreignNames(program: ts.Program): Set<string> {
  const names = new Set<string>()
  for (const file of program.getSourceFiles().filter((one) => one.isDeclarationFile)) {
    walk(file, (node) => {
      const name = (ts.isClassElement(node) || ts.isTypeElement(node)) && node.name
      if (name && (ts.isIdentifier(name) || ts.isStringLiteral(name))) names.add(name.text)
    })
  }
  return names
}

/** The properties that an identifier stands for: none if that is unknown, undefined if it is no property. */
function propertiesOf(checker: ts.TypeChecker, name: ts.Identifier): ts.Node[] | undefined {
  const { parent } = name
  const declaredIn = (type: ts.Type): ts.Node[] =>
    (type.isUnion() ? type.types : [type]).flatMap(
      (one) => checker.getApparentType(one).getProperty(name.text)?.declarations ?? [],
    )
  if (ts.isBindingElement(parent) && ts.isObjectBindingPattern(parent.parent)) {
    if (name !== (parent.propertyName ?? parent.name)) return undefined
    return declaredIn(checker.getTypeAtLocation(parent.parent))
  }
  if ((parent as ts.NamedDeclaration).name !== name) return undefined
  if (ts.isPropertyAccessExpression(parent)) {
    return declaredIn(checker.getTypeAtLocation(parent.expression))
  }
  if (ts.isObjectLiteralExpression(parent.parent)) {
    const expected = checker.getContextualType(parent.parent)
    return expected ? declaredIn(expected) : [parent]
  }
  // React gets the key of a prop, and the DOM may.
  if (ts.isJsxAttribute(parent)) return []
  return isClassMember(parent) || ts.isTypeElement(parent) ? [parent] : undefined
}

/**
 * The names of all our properties are `taken`. The `internal` ones may be shortened, and come the
 * most used first. Such a name is
 *
 * - defined by one of the files that `wanted` picks, so it does not describe another's object;
 * - at each use a member of a class, or of a type that holds a function or an instance.
 *   Data that is sent or stored is neither, and no more is what has the type `any`;
 * - not `visible` to users, not a member of any library's type, and nowhere written as a string.
 */
export function internalNames(
  program: ts.Program,
  visible: ReadonlySet<string>,
  wanted: (file: string) => boolean,
): { internal: string[]; taken: Set<string> } {
  const checker = program.getTypeChecker()
  const files = program.getSourceFiles().filter((file) => !file.isDeclarationFile)
  const kept = new Set([...visible, ...foreignNames(program)])
  const uses = new Map<string, number>()
  const taken = new Set<string>()

  for (const file of files) {
    walk(file, (node) => {
      // Also in a type: a user may give that string, to pick a property by it.
      if (ts.isStringLiteralLike(node)) kept.add(node.text)
      if (!ts.isIdentifier(node)) return
      const { parent } = node
      if ((parent as ts.NamedDeclaration).name !== node) return
      const defines = isClassMember(parent) || ts.isObjectLiteralExpression(parent.parent)
      if (defines || ts.isTypeElement(parent)) taken.add(node.text)
      if (defines && wanted(file.fileName)) uses.set(node.text, 0)
    })
  }

  /** Whether a property holds what cannot be sent or stored. A subclass of `Error` can be. */
  const isLive = (property: ts.Symbol): boolean => {
    const type = checker.getTypeOfSymbol(property)
    const source = type.symbol?.valueDeclaration
    const isInstance = source && ts.isClassDeclaration(source) && !type.getProperty('stack')
    return isInstance || type.getCallSignatures().length > 0
  }

  const isInternal = (declaration: ts.Node): boolean =>
    !declaration.getSourceFile().isDeclarationFile &&
    (isClassMember(declaration) ||
      checker.getTypeAtLocation(declaration.parent).getProperties().some(isLive))

  for (const file of files) {
    walk(file, (node) => {
      if (!ts.isIdentifier(node) || !uses.has(node.text) || kept.has(node.text)) return
      const properties = propertiesOf(checker, node)
      if (!properties) return
      if (!properties.length || !properties.every(isInternal)) kept.add(node.text)
      if (wanted(file.fileName)) uses.set(node.text, uses.get(node.text)! + 1)
    })
  }

  const internal = [...uses]
    .filter(([name]) => !kept.has(name))
    .sort(([, a], [, b]) => b - a)
    .map(([name]) => name)
  return { internal, taken }
}
