from verifiedpep._methods.method import Method

METHODS: tuple[Method, ...] = ()
