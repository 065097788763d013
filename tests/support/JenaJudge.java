import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.Node;
import org.apache.jena.riot.Lang;
import org.apache.jena.riot.RDFParser;
import org.apache.jena.riot.out.NodeFmtLib;
import org.apache.jena.shacl.ShaclValidator;
import org.apache.jena.shacl.validation.ReportEntry;
import org.apache.jena.sparql.path.P_Link;

/**
 * Validates with Jena. Each line of the input names a folder with data.nt and shapes.ttl.
 *
 * <p>The answer is a line for each result and then an empty line. A result is its component, focus
 * node, path and value, with tabs between. Results on ill-formed literals are left out.
 */
public class JenaJudge {
    public static void main(String[] arguments) throws Exception {
        var in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        for (String folder; (folder = in.readLine()) != null; out.println()) {
            try {
                Graph shapes = read(folder + "/shapes.ttl", Lang.TURTLE);
                Graph data = read(folder + "/data.nt", Lang.NTRIPLES);
                for (ReportEntry entry : ShaclValidator.get().validate(shapes, data).getEntries()) {
                    if (!isIllFormed(entry.value())) {
                        out.println(line(entry));
                    }
                }
            } catch (RuntimeException error) {
                out.println(("failed " + error).replaceAll("\\s", " "));
            }
        }
    }

    static Graph read(String file, Lang syntax) {
        return RDFParser.source(file).forceLang(syntax).checking(false).toGraph();
    }

    static boolean isIllFormed(Node value) {
        return value != null && value.isLiteral() && !value.getLiteral().isWellFormed();
    }

    static String line(ReportEntry entry) {
        Node path = entry.resultPath() instanceof P_Link link ? link.getNode() : null;
        String component = entry.sourceConstraintComponent().getLocalName();
        return String.join("\t", component, text(entry.focusNode()), text(path), text(entry.value()));
    }

    static String text(Node node) {
        return node == null ? "" : NodeFmtLib.strNT(node);
    }
}
