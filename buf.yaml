version: v2
lint:
  use:
    - STANDARD
  except:
    # The five files share proto/, each with the package of its module.
    - DIRECTORY_SAME_PACKAGE
    - PACKAGE_DIRECTORY_MATCH
    - PACKAGE_VERSION_SUFFIX
    # A call that one module passes down to the next keeps its messages.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
    # Zero is a true default, so that a request need not set it.
    - ENUM_ZERO_VALUE_SUFFIX
