"""What a column's heading says it holds, in English, French, Spanish and Portuguese."""

import re

from makeuse.core.words import plain

# The first subject with one of a heading's words is the heading's: `base_year` is a base, and `year_founded` a remark.
_SUBJECTS = {
    "history": r"previous|prior|last|old|original|precedente?|anterior|founded|opened|born|birth|since|created"
    r"|creation|updated|modified|received|entered|fundacion|fundacao|timestamp|vintage"
    r"|released?|edition|published|revised_(in|on)",
    "base": r"base|basis|rebased",
    "currency": r"currency|ccy|curr|devise|monnaie|moneda|moeda|divisa|fx|exchange",
    "unit": r"units?|uom|unites?|unidad(es?)?|scale|scalar|echelle|escala|magnitude|denomination|measure|mesure|medida",
    "weight": r"w|\w*wg?t\d*|wght|\w*weights?\d*|weighting|poids|pond\w*|pesos?|factor|facteur|fator|fexp?\w*|expansion"
    r"|expansao|raising|grossing|gross_up|multiplier|multiplicateur|multiplicador|elevacion|probability|prob|fraction",
    "share": r"shares?|proportion|proporcion|proporcao|part|parte|split|percent|percentage|pct|pourcentage|porcentaje"
    r"|percentual|ratio|quota|cuota|participacion|allocation",
    "duration": r"months|weeks|days|years|duration|duree|duracion|duracao|semaines|jours|meses|semanas|dias",
    "period": r"freq\w*|frecuencia|periodicity|periodicite|periodicidade?|recall|per|interval|quarter|trimestre|month"
    r"|mois|mes|qtr|semester|semestre",
    "year": r"year|yr|fy|annee|an|exercice|ano|anio|ejercicio|exercicio|ref_?date|time|periode?|periodo",
    "owner": r"owners?|ownership|compan(y|ies)|firms?|firme|firma|enterprises?|entreprises?|ent|entid|empresas?|parent"
    r"|holding|corp\w*|business|employer|proprietor|proprietaire|propietario|proprietario|dueno|dono|societe|sociedade?"
    r"|compagnie|compania|companhia|matriz|group|groupe|grupo|controll\w+|legal|razon|razao|raison|taxpayer|operator"
    r"|organi[sz]ation|siren|cnpj|nit|rut|rfc|cif|nif|ein|bn|abn|duns|lei|own|owned|grp|respondent|declarant"
    r"|filer|titular|hq|headquarters|head_office|siege|sede|chain|shareholder|actionnaire|accionista|acionista",
    "region": r"regions?|regiao|regio|provinces?|provincia|prov|geo|geography|geographie|country|pays|pais|territory"
    r"|territoire|territorio|uf|departement|departamento|origin|origine|origen|origem|destin\w+",
    "state": r"state|etat|estado",
    "valuation": r"valuation|valoracion|valoracao|valorisation|evaluation|prices|price_(type|basis)|prix|preci?os",
    "sign": r"sign|signe|signo|sinal|direction|sens|debit|credit|dr_cr|negative",
    "status": r"status|statut|estatus|situacao|situacion|flags?|symbol|symbole|conf|confidential\w*|confidentiel\w*"
    r"|confidencial\w*|suppress\w*|secret|sigilo",
    "switch": r"include[d]?|exclude[d]?|active|actif|activo|ativo|valid|valide|valido|approved|apply|applied|enabled"
    r"|deleted|ignore[d]?|skip|drop|keep|in_scope|duplicate|inclu[rs]e?|exclu[rs]?e?|incluir|excluir|fixed|locked|binding",
    "remark": r"notes?|notas?|comments?|commentaires?|comentarios?|remarks?|remarques?|obs|observa\w+|memo|sources?"
    r"|fuente|fonte|title|titre|titulo|label|libelle|description|descripcion|descricao|analyst|analyste|author|auteur"
    r"|checked|reviewer|interviewer|collector|contact|date|fecha|data|page|line|row|batch|form|survey|enquete|encuesta"
    r"|method|mode|stratum|strate|estrato|size|taille|tamano|porte|class|type|category|city|town|ville|ciudad|cidade"
    r"|municip\w+|county|district|zone|area|address|postal|zip|phone|email|naics|scian|isic|nace|cnae|ciiu|sic|sector"
    r"|industry|employees|employment|employes|empleados|empregados|staff|workers|jobs|quantity|qty|quantite|cantidad"
    r"|quantidade|price|cv|se|error|quality|imputed|response|vector|coordinate|dguid|decimals|version|language",
    "scenario": r"scenarios?|escenarios?|cenarios?|variante?|alternativ[ea]|simulation|hypothese|^case$|^option$",
    "figure": r"values?\d*|valeur|valor|amount|montant|monto|importe|montante|average|revised|revision|corrected"
    r"|correction|adjusted|adjustment|additional|extra|(19|20)\d\d|imports|imported|exports|vat|tva|iva"
    r"|tax|taxes|margins?|discounts?|rebates?",
}
_PATTERNS = {subject: re.compile(rf"(.*_)?({words})(_.*)?") for subject, words in _SUBJECTS.items()}
# These hold their words by chance.
_EXCEPTIONS = re.compile(r"(unit_(price|cost|value)|(prix|precio|preco)_unit\w+|(uom|scalar)_id|(net|gross)_weight)")
_OWNERS = re.compile(
    r"(legal|business|parent|controlling|reporting)_unit\w*|name|nom|nombre|nome|tax_(id|n[ou]\w*)|unite_legale|unidade?_legal"
)


def subject_of(heading: str) -> str | None:
    name = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading))
    if _EXCEPTIONS.fullmatch(name):
        return "remark"
    if _OWNERS.fullmatch(name):
        return "owner"
    return next((subject for subject, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)
