from support.servers import service as service
