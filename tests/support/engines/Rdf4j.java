import com.sun.net.httpserver.*;
import java.io.*;
import java.net.*;
import java.util.*;
import java.util.concurrent.Executors;
import org.eclipse.rdf4j.model.Resource;
import org.eclipse.rdf4j.model.util.Values;
import org.eclipse.rdf4j.query.*;
import org.eclipse.rdf4j.query.resultio.sparqljson.SPARQLResultsJSONWriter;
import org.eclipse.rdf4j.repository.*;
import org.eclipse.rdf4j.repository.config.RepositoryConfig;
import org.eclipse.rdf4j.repository.manager.LocalRepositoryManager;
import org.eclipse.rdf4j.repository.sail.SailRepository;
import org.eclipse.rdf4j.rio.*;
import org.eclipse.rdf4j.rio.helpers.BasicParserSettings;
import org.eclipse.rdf4j.sail.nativerdf.NativeStore;
import static java.nio.charset.StandardCharsets.UTF_8;

/**
 * RDF4J's native store or GraphDB's embedded engine, behind a stand-in for their HTTP layer.
 * Arguments: rdf4j or graphdb, the port, and a query's time limit in seconds.
 */
public class Rdf4j {
  /** With the rule set that GraphDB's Workbench offers first. */
  static final String GRAPHDB = """
      @prefix rep: <http://www.openrdf.org/config/repository#> .
      @prefix g: <http://www.ontotext.com/config/graphdb#> .
      <urn:kb> a rep:Repository ; rep:repositoryID "kb" ; rep:repositoryImpl [
        rep:repositoryType "graphdb:SailRepository" ;
        <http://www.openrdf.org/config/repository/sail#sailImpl> [
          <http://www.openrdf.org/config/sail#sailType> "graphdb:Sail" ;
          g:ruleset "rdfsplus-optimized" ; g:disable-sameAs "true" ; g:entity-index-size "1000000"
        ] ] .""";

  public static void main(String[] arguments) throws Exception {
    boolean isGraphDb = arguments[0].equals("graphdb");
    Repository repository = isGraphDb ? graphDb() : nativeStore();
    int port = Integer.parseInt(arguments[1]), seconds = Integer.parseInt(arguments[2]);
    var server = HttpServer.create(new InetSocketAddress("127.0.0.1", port), 0);
    server.setExecutor(Executors.newFixedThreadPool(6));
    server.createContext("/repositories/kb", exchange -> {
      var out = new ByteArrayOutputStream();
      int status;
      try (var connection = repository.getConnection()) {
        status = answer(exchange, connection, seconds, out);
      } catch (Throwable error) {
        boolean isLate = error instanceof QueryInterruptedException;
        status = error instanceof MalformedQueryException ? 400 : isLate ? 503 : 500;
        out.reset();
        out.write((isLate ? "Query evaluation took too long" : error.toString()).getBytes(UTF_8));
      }
      if (isGraphDb) exchange.getResponseHeaders().set("Server", "GraphDB/10.8.12");
      exchange.sendResponseHeaders(status, out.size() == 0 ? -1 : out.size());
      out.writeTo(exchange.getResponseBody());
      exchange.close();
    });
    server.start();
  }

  static Repository nativeStore() {
    var repository = new SailRepository(new NativeStore(new File("store"), "spoc,posc"));
    repository.init();
    return repository;
  }

  static Repository graphDb() throws IOException {
    var manager = new LocalRepositoryManager(new File("store"));
    manager.init();
    var settings = Rio.parse(new StringReader(GRAPHDB), "", RDFFormat.TURTLE);
    manager.addRepositoryConfig(RepositoryConfig.create(settings, Values.iri("urn:kb")));
    return manager.getRepository("kb");
  }

  static int answer(HttpExchange exchange, RepositoryConnection connection, int seconds, OutputStream out)
      throws IOException {
    boolean isForm = String.valueOf(exchange.getRequestHeaders().getFirst("Content-Type")).contains("urlencoded");
    String form = isForm ? new String(exchange.getRequestBody().readAllBytes(), UTF_8) : "";
    var given = new HashMap<String, String>();
    for (String pair : (exchange.getRequestURI().getRawQuery() + "&" + form).split("&"))
      if (pair.contains("=")) given.put(pair.split("=")[0], URLDecoder.decode(pair.split("=", 2)[1], UTF_8));
    if (!exchange.getRequestURI().getPath().endsWith("/statements")) {
      var query = connection.prepareQuery(given.get("query"));
      query.setIncludeInferred(!"false".equals(given.get("infer")));
      query.setMaxExecutionTime(seconds);
      if (query instanceof GraphQuery triples) {
        triples.evaluate(Rio.createWriter(RDFFormat.NTRIPLES, out));
        exchange.getResponseHeaders().set("Content-Type", "application/n-triples");
      } else {
        ((TupleQuery) query).evaluate(new SPARQLResultsJSONWriter(out));
        exchange.getResponseHeaders().set("Content-Type", "application/sparql-results+json");
      }
      return 200;
    }
    if (isForm) {
      connection.begin();
      connection.prepareUpdate(given.get("update")).execute();
      connection.commit();
    } else {
      connection.getParserConfig().set(BasicParserSettings.VERIFY_URI_SYNTAX, false);
      String graph = given.get("context");
      Resource[] graphs = graph == null ? new Resource[0] : new Resource[] {Values.iri(graph)};
      connection.add(exchange.getRequestBody(), "", RDFFormat.TURTLE, graphs);
    }
    return 204;
  }
}
