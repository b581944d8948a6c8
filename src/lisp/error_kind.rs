//! The kinds of error, with newLISP's numbers and wording.

macro_rules! kinds {
    ($($name:ident = $text:literal,)*) => {
        /// Why evaluation failed. The order gives the numbers that `last-error` reports.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Kind { $($name,)* }

        const KINDS: &[(Kind, &str)] = &[$((Kind::$name, $text),)*];
    };
}

kinds! {
    NotEnoughMemory = "not enough memory",
    EnvironmentStackOverflow = "environment stack overflow",
    CallStackOverflow = "call or result stack overflow",
    AccessingFile = "problem accessing file",
    IllegalToken = "illegal token or expression",
    MissingParenthesis = "missing parenthesis",
    StringTooLong = "string token too long",
    MissingArgument = "missing argument",
    NumberOrStringExpected = "number or string expected",
    ValueExpected = "value expected",
    StringExpected = "string expected",
    SymbolExpected = "symbol expected",
    ContextExpected = "context expected",
    SymbolOrContextExpected = "symbol or context expected",
    ListExpected = "list expected",
    ListOrArrayExpected = "list or array expected",
    ListOrSymbolExpected = "list or symbol expected",
    ListOrStringExpected = "list or string expected",
    ListOrNumberExpected = "list or number expected",
    ArrayExpected = "array expected",
    ArrayListOrStringExpected = "array, list or string expected",
    LambdaExpected = "lambda expected",
    LambdaMacroExpected = "lambda-macro expected",
    InvalidFunction = "invalid function",
    InvalidLambda = "invalid lambda expression",
    InvalidMacro = "invalid macro expression",
    InvalidLet = "invalid let parameter list",
    SavingFile = "problem saving file",
    DivisionByZero = "division by zero",
    MatrixExpected = "matrix expected",
    WrongDimensions = "wrong dimensions",
    SingularMatrix = "matrix is singular",
    InvalidOption = "invalid option",
    ThrowWithoutCatch = "throw without catch",
    LoadingLibrary = "problem loading library",
    ImportNotFound = "import function not found",
    SymbolProtected = "symbol is protected",
    NumberOutOfRange = "number out of range",
    Regex = "regular expression",
    MissingTextEnd = "end of text [/text] tag",
    ArgumentCount = "mismatch in number of arguments",
    FormatString = "problem in format string",
    FormatDataType = "data type and format don't match",
    InvalidParameter = "invalid parameter",
    InvalidParameterZero = "invalid parameter: 0.0",
    InvalidParameterNan = "invalid parameter: NaN",
    InvalidUtf8 = "invalid UTF8 string",
    IllegalType = "illegal parameter type",
    NotInMain = "symbol not in MAIN context",
    NotInCurrentContext = "symbol not in current context",
    TargetIsMain = "target cannot be MAIN",
    ListIndex = "invalid list index",
    ArrayIndex = "array index out of bounds",
    StringIndex = "invalid string index",
    NestingTooDeep = "nesting level to deep",
    ListReferenceChanged = "list reference changed",
    InvalidSyntax = "invalid syntax",
    User = "user error",
    UserReset = "user reset -",
    Interrupted = "received SIGINT -",
    NotReentrant = "function is not reentrant",
    LocalSymbol = "not allowed on local symbol",
    NoReference = "no reference found",
    ListEmpty = "list is empty",
    Io = "I/O error",
    NoWorkingDirectory = "no working directory found",
    InvalidPid = "invalid PID",
    SocketPair = "cannot open socket pair",
    Fork = "cannot fork process",
    NoChannel = "no comm channel found",
    FfiPreparation = "ffi preparation failed",
    FfiType = "invalid ffi type",
    FfiStructExpected = "ffi struct expected",
    BigintNotAllowed = "bigint type not applicable",
    NotFinite = "not a number or infinite",
    NullString = "cannot convert NULL to string",
    TimeLimit = "time limit exceeded",
    NotInServer = "not available while serving requests",
}

impl Kind {
    pub(crate) fn number(self) -> i64 {
        self as i64 + 1
    }

    pub(crate) fn text(self) -> &'static str {
        KINDS[self as usize].1
    }

    /// The kind with one of newLISP's numbers. Our own two come after those.
    pub(crate) fn from_number(number: i64) -> Option<Self> {
        let index = usize::try_from(number.checked_sub(1)?).ok()?;
        KINDS[..=Self::NullString as usize].get(index).map(|(kind, _)| *kind)
    }
}
